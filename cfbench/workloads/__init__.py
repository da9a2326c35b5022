"""Workloads: their file formats, their generators, and the oracles that know the right answers.

`spec` parses a workload's name, `inputs` opens what it is made from, and `make` leads from there to
each generator; read that first. `oracle` solves the staged workload and `offline` the mixed ones.
"""
