"""Labels for new cells, after a reference."""
