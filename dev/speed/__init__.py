"""`make bench`: ours beside its peers, in one run and on the same cores.

`tasks.py` lists what is timed, and `run.py` runs it. A *peer* is what people would run instead.
"""
