"""Readers for count matrices and label tables: one file per format, behind `read_counts`."""
