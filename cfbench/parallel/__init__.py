"""The thread runtime: teams of threads, and the loops, lists and atomics that they share."""
