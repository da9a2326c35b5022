"""The blocked cluster forest, one update at a time: the backend cf-blocked.

Read blocked.py first, and then restore.py. It builds on the forest folder.
"""
