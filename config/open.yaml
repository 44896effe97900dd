# Six of the open datasets, in both tracks. For the track without gene selection alone, add
# --config 'tracks=[unselected]'. sctransform needs --sdm conda.
name: open
compare_with_paper: true
datasets:
  - {name: kang_ifnb, subsample: {cells: 3000, genes: 2000}}
  - {name: baron, subsample: {cells: 600, genes: 1000}}
  - {name: pbmc_sorted, subsample: {cells: 3000, genes: 2000}}
  - {name: mouse_bladder, subsample: {cells: 650, genes: 1000}}
  - {name: cbmc_citeseq_top2000, subsample: {cells: 2000, genes: 1500}}
  - {name: mop_snareseq, subsample: {cells: 3000, genes: 1500}}
gene_sets: {alternative: null, wide: null}
replicates: {main: 10, slow: 2, grid: 3, spectrum: 3, check: 3, cell_series: 2}
unselected:  # these keep the track within four core hours
  gene_caps: {scvi: 1000}
  no_slow_halves: [kang_ifnb, pbmc_sorted, mouse_bladder, cbmc_citeseq_top2000, mop_snareseq]
tuning: {trials: 2, epochs: 50}
