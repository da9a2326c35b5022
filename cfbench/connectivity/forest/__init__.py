"""The cluster forest: the backends cf-lca and cf-root, and their ablations.

Read cf.py first. It tells insertion and deletion in terms of search.py and clusters.py, which
rest on local_trees.py and nodes.py. root_walks.py answers queries, and scouts.py prefetches.
hierarchy.py is what this forest shares with the blocked one.
"""
