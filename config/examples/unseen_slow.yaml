# Two slow baselines on the first three replicates of unseen.yaml, which goes before this file in --configfile.
name: unseen_slow
methods: [bipca, glmpca, fista, bayes, bayes_extra, random]
skip_methods: []
replicates: {main: 3, grid: 0, check: 0}
