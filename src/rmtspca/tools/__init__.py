"""Functions on an AnnData: each checks its input, computes, and stores the result."""
