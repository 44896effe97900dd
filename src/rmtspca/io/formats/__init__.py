"""One reader for each format. `sources.py` tells which of them a path needs."""
