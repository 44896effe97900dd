# Integration, label transfer and denoising on the five open sets that have batches.
name: studies
datasets: [kang_ifnb, pancreas, baron_mouse, mixology_lines, mixology_rnamix]
tracks: [integration, transfer, denoising]
studies: {cells: 1000, replicates: 2, slow_replicates: 1, denoised_genes: 2000}
