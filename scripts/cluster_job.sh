#!/bin/sh
# For copies of the generic profile of release 0.1.0. A job that the scheduler kills cannot say so, but a submit command that waits can.
#   cluster_job.sh submit COMMAND...   runs the waiting command in the background, and prints an id
#   cluster_job.sh status ID           prints running, success or failed
set -u
action=$1
shift
if [ "$action" = submit ]; then
    mkdir -p .snakemake/cluster_jobs
    log=$(mktemp .snakemake/cluster_jobs/job.XXXXXXXX) || exit 1
    ("$@" && touch "$log.success" || touch "$log.failed") </dev/null >"$log" 2>&1 &
    echo "$log:$!"
    exit 0
fi
log=${1%:*}
kill -0 "${1##*:}" 2>/dev/null && state=running || state=failed
[ -e "$log.failed" ] && state=failed
[ -e "$log.success" ] && state=success
echo "$state"
