# Snakemake reads this by itself, and it overrides --profile. So it holds nothing that a site may need to set.
# The default scheduler solves an integer programme before every job, which outlasts most of ours.
scheduler: greedy
