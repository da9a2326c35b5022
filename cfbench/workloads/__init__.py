"""Workloads: their kinds, their file formats, and the oracles that know the right answers.

`spec` parses a workload's name into one of `kinds`, `inputs` opens what that is made from, and
`make` writes the file that `workload` reads. `oracle` solves the staged workload and `offline` the
mixed ones.
"""
