# Sorted blood cells at the paper's 3,000 cells × 2,000 genes, with a smaller budget for the baselines.
name: pbmc
compare_with_paper: true
datasets: [pbmc_sorted]
tracks: [paper]
gene_sets: {alternative: null, wide: null}
replicates: {main: 10, slow: 3, grid: 3, spectrum: 3}
tuning: {trials: 5, epochs: 100}
