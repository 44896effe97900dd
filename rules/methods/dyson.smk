method("dyson", label="Dyson Equalizer + PCA", family="PCA", script="run_dyson.py", paper=False, gene_sets=("main",))
