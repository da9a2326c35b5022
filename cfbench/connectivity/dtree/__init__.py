"""Shallow spanning trees without a worst-case bound: the backend dtree.

Read dtree.py first. It rests on rooted_trees.py.
"""
