# Starts a Grid Engine of one node, for demo.sh. Its spool and settings lie over Debian's, in this namespace alone.
export SGE_ROOT=/var/lib/gridengine SGE_CELL=default
hostname node
echo '127.0.0.1 node localhost' > "$state/hosts"
mount --bind "$state/hosts" /etc/hosts
for place in /var/spool/gridengine "$SGE_ROOT/default"; do
    mount -t tmpfs -o "uid=$(id -u sgeadmin),mode=755" none "$place"
done
install -d -o sgeadmin /var/spool/gridengine/{spooldb,qmaster,execd} "$SGE_ROOT/default/common" /run/gridengine
install -o sgeadmin /usr/share/gridengine/default-bootstrap "$SGE_ROOT/default/common/bootstrap"
echo node | install -o sgeadmin -m 644 /dev/stdin "$SGE_ROOT/default/common/act_qmaster"
runuser -u sgeadmin -- /usr/share/gridengine/scripts/init_cluster "$SGE_ROOT" default /var/spool/gridengine/spooldb sgeadmin
sge_qmaster
timeout 30 sh -c 'until qconf -sh > /dev/null 2>&1; do sleep 1; done'

qconf -as node
qconf -sconf | sed -E '1d; s/^(min_[ug]id) .*/\1 0/; s/flush_time=[0-9:]+/flush_time=00:00:01/' > "$state/global"
qconf -Mconf "$state/global"
qconf -ssconf | sed -E 's/^(schedule_interval) .*/\1 0:0:1/' > "$state/scheduler"
qconf -Msconf "$state/scheduler"
printf '%s\n' 'pe_name smp' 'slots 999' {,x}'user_lists NONE' {start,stop}'_proc_args NONE' \
    'allocation_rule $pe_slots' {control_slaves,job_is_first_task,accounting_summary}' FALSE' \
    'urgency_slots min' 'qsort_args NONE' > "$state/pe"
qconf -Ap "$state/pe"
qconf -sq | sed -E "s/^(qname) .*/\1 main/; s/^(hostlist) .*/\1 node/; s/^(pe_list) .*/\1 smp/
    s/^(slots) .*/\1 $(nproc)/; s/^(load_thresholds) .*/\1 NONE/" > "$state/queue"
qconf -Aq "$state/queue"
sge_execd
timeout 90 sh -c 'until qstat -f | grep -E "^main@node.*lx-[a-z0-9]+ *$"; do sleep 1; done'

options=(--profile generic)
count_jobs() { grep -vc '^#' "$SGE_ROOT/default/common/accounting"; }
