# Three labelled sets that played no part in the design of the Bayes solver, as a user's own datasets.
# Put each in data/ as an h5ad of counts with obs["cell_type"]. The credits say where they come from.
name: unseen
datasets:
  - name: mouse_bladder
    path: data/mouse_bladder.h5ad
    labels: cell_type
    subsample: {cells: 650, genes: 1000}
    credit: Mouse bladder, with its labels, from ttgump/scDCC (Apache-2.0).
  - name: cbmc_citeseq_top2000
    path: data/cbmc_citeseq_top2000.h5ad
    labels: cell_type
    subsample: {cells: 2000, genes: 1500}
    credit: Cord blood (CITE-seq), with its labels, from ttgump/scDCC (Apache-2.0).
  - name: mop_snareseq
    path: data/mop_snareseq.h5ad
    labels: cell_type
    subsample: {cells: 3000, genes: 1500}
    credit: Motor cortex (SNARE-seq), with its labels, from PeterZZQ/scMoMaT (MIT).
# The first six are curves only. scVI and DCA would add about an hour. The last two are in unseen_slow.yaml.
skip_methods: [gpower, dictionary_zscore, amanpg_0, amanpg_1, amanpg_100, amanpg_30000, scvi, dca, bipca, glmpca]
gene_sets: {alternative: null, wide: null}
replicates: {main: 10, slow: 3, grid: 3, spectrum: 1, cell_series: 0}
tuning: {trials: 2, epochs: 50}
