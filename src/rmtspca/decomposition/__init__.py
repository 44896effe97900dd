"""Biwhitening, the spectrum and its outliers."""
