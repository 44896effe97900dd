"""Functions on an AnnData, and their plots."""
