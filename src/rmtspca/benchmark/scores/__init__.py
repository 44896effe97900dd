"""Measurements: pure functions, from arrays to numbers or to rows of a table."""
