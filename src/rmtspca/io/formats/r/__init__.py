"""R's .rds and .rda files, read without R.

`serialisation.py` parses a file into the nodes of `nodes.py`. The other modules know an R object by
its slots, not by its class, so that they read subclasses too. `reader.py` is the entrance.
"""
