"""The backends static, offline and auto, each of which extends the one before.

Read static.py first. sweep.py and halves.py are its bulk steps on the labels and on the edge sets.
offline.py cuts a stream into windows, which window.py solves. auto.py adds the cluster forest,
which builder.py makes. Every choice between these ways is in costs.py.
"""
