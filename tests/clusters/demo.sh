#!/usr/bin/env bash
# demo.sh slurm|sge [ARGUMENTS]: runs the demo on a real scheduler, and compares its scores with those in results/.
# The daemons live in namespaces of their own: they see only loopback, and end with this script.
set -euo pipefail
root=$(cd "$(dirname "$0")/../.." && pwd)
scheduler=$1
shift
folder=$root/results/_$scheduler
rmtspca=("$root/.venv/bin/rmtspca" run "$@" --config "cache=$root/results/_cache")

if [ -z "${INSIDE_NAMESPACE:-}" ]; then
    rm -rf "$folder"
    mkdir -p "$folder"
    (cd "$folder" && "$root/.venv/bin/rmtspca" run fetch "${rmtspca[@]:2}")  # while there is still a network
    INSIDE_NAMESPACE=1 exec unshare --net --uts --pid --fork --mount-proc --kill-child bash "$0" "$scheduler" "$@"
fi

ip link set lo up
ip address add 127.0.0.2/8 dev lo  # Slurm's look-up fails if loopback has only one address
state=$(mktemp -d)
trap 'rm -rf "$state"' EXIT
chmod 755 "$state"
source "$root/tests/clusters/$scheduler.sh"

cd "$folder"
"${rmtspca[@]}" "${options[@]}" --seconds-between-status-checks 3
for report in results/*/report.html; do
    tables=${report%report.html}tables
    for name in spectrum noise_reduction classification silhouette check cell_series claims; do
        cmp "$tables/$name.tsv" "$root/$tables/$name.tsv"
    done
done
echo "$scheduler ran $(count_jobs) jobs, and the scores equal those of the local run."
