"""Steps 1 to 3 of the paper's method: biwhitening, the spectrum, and its outliers."""
