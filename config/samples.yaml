# From counts to an embedding, on all twelve open sets: `embed` against its quick rivals. The first six have the
# replicates of open.yaml, where the slow rivals run too.
name: samples
datasets:
  - {name: kang_ifnb, subsample: {cells: 3000}}
  - {name: baron, subsample: {cells: 600}}
  - {name: pbmc_sorted, subsample: {cells: 3000}}
  - {name: mouse_bladder, subsample: {cells: 650}}
  - {name: cbmc_citeseq_top2000, subsample: {cells: 2000}}
  - {name: mop_snareseq, subsample: {cells: 3000}}
  - pancreas
  - baron_mouse
  - mixology_lines
  - {name: mixology_rnamix, subsample: {cells: all}}  # a third would leave too few cells of each mixture
  - mouse_pancreas_e15
  - haber
tracks: [unselected]
methods: [embed, bayes_all_genes, paper_recipe, scanpy, scanpy_all_genes, scanpy_pearson, random_unselected]
unselected: {replicates: 3, half_replicates: 1}
