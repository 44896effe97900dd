# Every figure, and every method of the paper, on real blood cells at a small size. It needs nothing but a package index.
name: demo
compare_with_paper: true
datasets: [kang_ifnb]
tracks: [paper, unselected, integration, transfer, denoising]
methods: {all_but: [glmpca, pearson, dyson, scanpy_all_genes, scanpy_pearson, paper_recipe]}  # open.yaml runs these too
cells: 1300  # a tenth of the dataset, as in the paper's design
gene_sets:
  main: {genes: 1000}
  spectrum: {genes: 1000}
  alternative: {genes: 1000}
  wide: {genes: 1300}
replicates: {main: 5, slow: 2, supplement: 1, grid: 2, spectrum: 3, check: 1, cell_series: 2}
replicate_caps: {amanpg_0: 1, amanpg_1: 1, amanpg_100: 1, amanpg_30000: 1}  # these only draw curves, and slowly
unselected: {replicates: 2, slow_replicates: 0, half_replicates: 1}
studies: {cells: 1000, replicates: 1, slow_replicates: 0, denoised_genes: 2000}
tuning: {trials: 2, epochs: 50}
