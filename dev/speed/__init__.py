"""`make bench`: ours beside its peers, in one run and on the same cores.

`tasks.py` lists what is timed, and `run.py` runs it. A *peer* is what people would run instead.
A *race* times ours and a peer on the same data, and a *target* is the most that their ratio should
be. γ* is the critical penalty of docs/method.md.
"""
