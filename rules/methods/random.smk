method("random", label="Random embedding", family="control", script="run_random.py", paper=False, gene_sets=("main",))
