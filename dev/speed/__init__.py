"""`make bench`: ours beside its peers, in one run and with the same threads."""
