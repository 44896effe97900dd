"""Each gene's expected counts, from an embedding."""
