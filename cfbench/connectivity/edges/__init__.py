"""The edges of every vertex, which all backends store in the same way.

Read edge_sets.py first, with words.py beside it. arena.py holds the memory of its hash tables, and
hashing.py seeds them. The other files are views of it: bulk.py and owned.py for the auto folder,
and concurrent.py for the batch folder.
"""
