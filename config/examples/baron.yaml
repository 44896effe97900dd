# Pancreas cells, on which the paper's method loses to PCA, and a simulated set.
name: baron
compare_with_paper: true
datasets: [baron, simulated]
cells: 600
gene_sets:
  main: {genes: 1000}
  spectrum: {genes: 1000}
  alternative: {genes: 1000}
  wide: {genes: 1500}
replicates: {main: 3, supplement: 1, grid: 1, spectrum: 1}
tuning: {trials: 2, epochs: 50}
