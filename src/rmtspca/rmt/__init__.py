"""Random matrix theory, on plain arrays. Throughout, n counts cells, p genes, and q = p/n."""
