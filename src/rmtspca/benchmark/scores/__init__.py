"""Measurements: each metric is a pure function, and each step turns one into table rows."""
