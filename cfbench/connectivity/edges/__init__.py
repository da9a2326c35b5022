"""The edges of every vertex, which all backends store in the same way.

Read edge_sets.py first. arena.py holds the memory of its hash tables, and hashing.py seeds them.
"""
