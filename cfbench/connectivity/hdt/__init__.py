"""The structure of Holm, de Lichtenberg and Thorup: the backend hdt.

Read hdt.py first. It rests on euler_tours.py, which rests on treaps.py.
"""
