method("pca", label="PCA", family="PCA", script="run_pca.py")
