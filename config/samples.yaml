# From counts to an embedding, on all twelve open sets: `embed` against its rivals. sctransform needs --sdm conda.
name: samples
datasets:
  - kang_ifnb
  - baron
  - pbmc_sorted
  - mouse_bladder
  - cbmc_citeseq_top2000
  - mop_snareseq
  - pancreas
  - baron_mouse
  - mixology_lines
  - {name: mixology_rnamix, subsample: {cells: all}}  # a third would leave too few cells of each mixture
  - mouse_pancreas_e15
  - haber
tracks: [unselected]
cells: 2000
unselected:
  replicates: 3
  slow_replicates: 1
  half_replicates: 1
  no_slow_halves: [
    kang_ifnb, baron, pbmc_sorted, mouse_bladder, cbmc_citeseq_top2000, mop_snareseq,
    pancreas, baron_mouse, mixology_lines, mixology_rnamix, mouse_pancreas_e15, haber,
  ]
