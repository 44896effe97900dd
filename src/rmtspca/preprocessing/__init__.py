"""The kind of values, filters, empty droplets and variable genes."""
