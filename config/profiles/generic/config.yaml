# Any scheduler. Copy this folder, and keep the submit command for yours. It must wait for its job.
executor: cluster-generic
# SGE, whose memory limit is per slot:
cluster-generic-submit-cmd: 'sh "$RMTSPCA_SCRIPTS/cluster_job.sh" submit qsub -sync y -V -cwd -j y -o .snakemake/cluster_jobs -pe smp {threads} -l h_rt=$(({resources.runtime} * 60)),h_rss=$(({resources.mem_mb} / {threads}))M'
# PBS:
# cluster-generic-submit-cmd: 'sh "$RMTSPCA_SCRIPTS/cluster_job.sh" submit qsub -W block=true -V -j oe -o .snakemake/cluster_jobs -l select=1:ncpus={threads}:mem={resources.mem_mb}mb -l walltime=$(({resources.runtime} * 60))'
# LSF:
# cluster-generic-submit-cmd: 'sh "$RMTSPCA_SCRIPTS/cluster_job.sh" submit bsub -K -o .snakemake/cluster_jobs/%J.out -n {threads} -R "span[hosts=1]" -M {resources.mem_mb}MB -W {resources.runtime}'
cluster-generic-status-cmd: 'sh "$RMTSPCA_SCRIPTS/cluster_job.sh" status'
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
