#!/usr/bin/env bash
# Runs the demo through the slurm profile on a real Slurm, and compares its scores with those in results/demo.
# The daemons live in namespaces of their own: they see only loopback, and end with this script.
set -euo pipefail
root=$(cd "$(dirname "$0")/../.." && pwd)
folder=$root/results/_slurm
rmtspca=("$root/.venv/bin/rmtspca" run "$@" --config "cache=$root/results/_cache")

if [ -z "${INSIDE_NAMESPACE:-}" ]; then
    rm -rf "$folder"
    mkdir -p "$folder"
    (cd "$folder" && "$root/.venv/bin/rmtspca" run fetch "${rmtspca[@]:2}")  # while there is still a network
    INSIDE_NAMESPACE=1 exec unshare --net --pid --fork --mount-proc --kill-child bash "$0" "$@"
fi

ip link set lo up
ip address add 127.0.0.2/8 dev lo  # Slurm's look-up fails if loopback has only one address
state=$(mktemp -d)
trap 'rm -rf "$state"' EXIT
chmod 755 "$state"
mkdir "$state"/{bin,controller,node}
export SLURM_CONF=$state/slurm.conf PATH=$state/bin:$PATH
cat > "$SLURM_CONF" <<EOF
ClusterName=loopback
SlurmctldHost=$(hostname -s)(127.0.0.1)
AuthInfo=socket=$state/munge.socket
StateSaveLocation=$state/controller
SlurmdSpoolDir=$state/node
SlurmctldPidFile=$state/controller.pid
SlurmdPidFile=$state/node.pid
SlurmctldLogFile=$folder/slurmctld.log
SlurmdLogFile=$folder/slurmd.log
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
JobAcctGatherType=jobacct_gather/none
MpiDefault=none
SelectType=select/cons_tres
SelectTypeParameters=CR_Core_Memory
SchedulerParameters=batch_sched_delay=0
SlurmdParameters=config_overrides
MinJobAge=3600
NodeName=$(hostname -s) NodeAddr=127.0.0.1 CPUs=$(nproc) RealMemory=$(free -m | awk '/^Mem/ {print $2}')
PartitionName=main Nodes=ALL Default=YES MaxTime=INFINITE State=UP
EOF
echo CgroupPlugin=cgroup/v1 > "$state/cgroup.conf"
# The executor plugin clears SLURM_CONF before it calls srun.
printf '#!/bin/sh\nSLURM_CONF=%q exec %q "$@"\n' "$SLURM_CONF" "$(command -v srun)" > "$state/bin/srun"
chmod +x "$state/bin/srun"

mungekey --create --keyfile "$state/munge.key"
munged --force --key-file "$state/munge.key" --socket "$state/munge.socket" --pid-file "$state/munge.pid" \
    --log-file "$state/munge.log" --seed-file "$state/munge.seed"
slurmctld
slurmd
timeout 60 sh -c 'until sinfo --noheader | grep -q idle; do sleep 1; done'

cd "$folder"
"${rmtspca[@]}" --profile slurm --slurm-status-command squeue --slurm-init-seconds-before-status-checks 3 \
    --seconds-between-status-checks 3
for report in results/*/report.html; do
    tables=${report%report.html}tables
    for name in spectrum noise_reduction classification silhouette check cell_series claims; do
        cmp "$tables/$name.tsv" "$root/$tables/$name.tsv"
    done
done
echo "Slurm ran $(squeue --noheader --states all | wc -l) jobs, and the scores equal those of the local run."
