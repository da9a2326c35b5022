"""The thread runtime: teams of threads, and the loops, lists and atomics that they share.

Read loops.py first.
"""

MAX_THREADS = 1024
