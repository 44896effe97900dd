# A small benchmark that runs as it is, in a few minutes. Any key left out has the paper's value.
name: my_run  # the results go to results/my_run/
title: My benchmark  # the heading of its report

datasets:
  - simulated  # also built in: kang_ifnb and eleven more open sets, and the paper's seven
  # - name: my_cells
  #   path: counts.h5ad  # or `url:`. Also 10x, mtx, loom, rds, CSV and TSV, compressed or not
  #   labels: cell_type  # a column of obs, or a table: {path: labels.csv, column: cell_type}
  #   qc: {min_genes: 200, max_mito_percent: 10}

# `all` adds the other solvers, the rivals and the baselines. scVI, BiPCA and DCA build their own environments.
methods: [pca, fista, bayes, my_method]  # `rmtspca run --list-methods` prints them all
method_settings:
  my_method: {power: 0.5}
# sweeps:  # each value gets a row of its own, and a figure shows the scores against the setting
#   my_method: {power: [0.25, 0.75, 1]}

cells: 600  # in each replicate; at most a third of the dataset, or `all`
gene_sets:
  main: {genes: 1000}
  spectrum: {genes: 1000}  # for Figure 1
  alternative: null  # null leaves out a gene set that only the supplement uses
  wide: null
replicates: {main: 3, grid: 1, spectrum: 1, check: 0, cell_series: 0}
tuning: {trials: 2, epochs: 50}  # for scVI and DCA; the paper has 50 and 800
