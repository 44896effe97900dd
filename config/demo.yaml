# Every method and figure at a small size. It needs nothing but a package index.
name: demo
datasets: [baron, simulated]
cells: 600
gene_sets:
  main: {genes: 1000}
  spectrum: {genes: 1000}
  alternative: {genes: 1000}
  wide: {genes: 1500}
replicates: {main: 3, supplement: 1, grid: 1, spectrum: 1}
tuning: {trials: 2, epochs: 50}
