"""The method itself: gene selection, biwhitening, the spectrum, the estimator and the check."""
