# The paper's track on six open sets, with its main solvers alone. open.yaml runs every method on them.
name: tissues
compare_with_paper: true
datasets:
  - {name: kang_ifnb, subsample: {cells: 3000, genes: 2000}}
  - {name: baron, subsample: {cells: 600, genes: 1000}}
  - {name: pbmc_sorted, subsample: {cells: 3000, genes: 2000}}
  - {name: mouse_bladder, subsample: {cells: 650, genes: 1000}}
  - {name: cbmc_citeseq_top2000, subsample: {cells: 2000, genes: 1500}}
  - {name: mop_snareseq, subsample: {cells: 3000, genes: 1500}}
tracks: [paper]
methods: [pca, w_full, biwhitened_pca, fista, dictionary, bayes, bayes_extra]
gene_sets: {alternative: null, wide: null}
replicates: {main: 3, grid: 3, spectrum: 3, check: 3, cell_series: 0}
