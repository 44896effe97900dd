"""The figures, one module per family. They read the tables and nothing else."""
