method("pca", label="PCA", family="PCA", script="run_pca.py", quick=True, colour="black", cell_series=True)
