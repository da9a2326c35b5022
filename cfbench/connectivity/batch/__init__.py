"""The blocked cluster forest under parallel batches: the backend cf-batch.

Read batch.py first, and then worker.py, sweeps.py and push.py. It builds on the blocked folder.
"""
