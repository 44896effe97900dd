# The paper's seven datasets. Its sizes, gene sets, grid, replicates and tuning are those of defaults.yaml.
name: paper
compare_with_paper: true
datasets: [Zheng2017, Luecken2021, Hrvatin2018, Jensen2022, Macosko2015, Stuart2019, Wang2020]
tracks: [paper]
outlier_margin: 0.01
spectrum_dataset: Luecken2021
