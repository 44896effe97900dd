method("pca", label="PCA", family="PCA", script="run_pca.py", quick=True)
