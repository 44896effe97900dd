# The paper's settings, with no dataset. Every config is laid over this one. docs/config.md explains each key.
version: 1
name: run
title: null
compare_with_paper: false
datasets: []
methods: all
skip_methods: []
method_settings: {}
sweeps: {}
tracks: [paper, unselected]
seed: 0

full_set_cells: 40000
cells: 3000
filters: {min_cell_percent: 0.7, min_genes: 20, min_selected_genes: 5}
gene_sets:
  main: {flavor: seurat, genes: 2000}
  spectrum: {flavor: seurat, genes: 2500}
  alternative: {flavor: seurat_v3, genes: 2000}
  wide: {flavor: seurat, genes: 10000}
replicates: {main: 10, supplement: 10, slow: 10, grid: 3, spectrum: 3, check: 10, cell_series: 5}
replicate_caps: {}
unselected:
  replicates: null
  slow_replicates: 2
  half_replicates: 3
  no_slow_halves: []
  gene_caps: {bipca: 2500, glmpca: 1500, scvi: 2000}
studies: {cells: 3000, replicates: 5, slow_replicates: 3, denoised_genes: null, epochs: null}

outlier_margin: null
penalty_scale: 0.6
penalty_grid: {points: 20, low: 0.01, high: 1.8}
tuning: {trials: 50, epochs: 800}
classifiers: {bootstraps: 30, neighbours: [10, 25, 45], min_type_size: 30}
check: {over_penalised: [2]}
cell_series: {multiples: [1, 2, 5, 10]}
spiked_models: {cells: null, genes: null}
spectrum_dataset: null

gpu: false
strict: false
attempts: 2
max_runtime: 24h
max_mem_mb: 64000
mirror: null
cache: results/_cache
max_memory_gb: null
