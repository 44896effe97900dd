"""Linear algebra on a cells × genes matrix that is dense, sparse or read in chunks."""
