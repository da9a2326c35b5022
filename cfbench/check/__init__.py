"""`cfbench check`: finding a stream on which a backend fails, and making it short.

search.py is the place to start. streams.py makes the cases, player.py runs one in the
backend's process and judges it, shrink.py cuts a failing one down, and python_test.py and
files.py write it out.
"""
