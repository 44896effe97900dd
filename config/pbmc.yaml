# The paper's track on two sets of real blood cells, at the paper's 3,000 cells × 2,000 genes and with its full tuning.
name: pbmc
compare_with_paper: true
datasets: [pbmc_sorted, kang_ifnb]
tracks: [paper]
methods: {all_but: [glmpca]}  # not one of the paper's, and slow; open.yaml runs it
gene_sets: {alternative: null, wide: null}
replicates: {main: 3, slow: 3, grid: 3, spectrum: 3, check: 3, cell_series: 3}
