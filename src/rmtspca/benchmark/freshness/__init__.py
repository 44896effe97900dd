"""Knowing which stored results are still those that today's data, settings and code would give."""
