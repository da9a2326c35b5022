"""The blocked cluster forest, one update at a time: the backend cf-blocked.

Read blocked.py first. It builds on the forest folder.
"""
