"""Measurements: pure functions, from arrays to numbers or to rows of a table.

Every start of Snakemake imports the metrics, and so these modules. They import scikit-learn and
scanpy inside their functions, so that planning a run does not wait for those.
"""
