# Slurm. Copy this folder to set your site's partition or account, or pass --default-resources.
executor: slurm
# default-resources: {slurm_partition: short, slurm_account: my_lab}
jobs: 100
cores: 64  # the most that one job may ask for; without it, the count of the submit host
local-cores: 2  # downloads, environments, tables and figures run on the submit host
latency-wait: 60
keep-going: true
rerun-incomplete: true
# Tiny jobs are submitted twenty at a time, and run one after another.
group-components: {quick_methods: 20, scores: 20}
resources: {turn: 1}
set-resource-scopes: {turn: local, attempt: local}
