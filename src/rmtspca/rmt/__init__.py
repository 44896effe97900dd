"""Random matrix theory: arrays in, arrays out. Throughout, n counts cells, p genes, and q = p/n."""
