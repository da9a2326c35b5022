"""Workloads: their file format, their generators, and the oracle that knows the right answers."""
