"""Recomputing components, alone or in turns with the cluster forest: the backends static and auto.

Read static.py first, and then auto.py, whose decisions are in ledger.py. labels.py is the
union-find, and crew.py runs the bulk steps on one thread or many.
"""
