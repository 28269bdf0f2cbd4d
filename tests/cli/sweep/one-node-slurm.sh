# Starts Slurm for one node, with all its files in ./slurm. Source it as root, in namespaces of
# your own: the network's keeps it to loopback, and the processes' ends its daemons.
ip link set lo up
# The C library resolves no IPv4 name for Slurm while 127.0.0.1 is the only such address.
ip address add 127.0.0.2/8 dev lo
hostname localhost
slurm=$PWD/slurm
mkdir -p "$slurm/state" "$slurm/spool"
# munged wants everyone to be able to reach its socket.
chmod 755 "$PWD" "$slurm"

mungekey --create --keyfile "$slurm/munge.key"
munged --foreground --key-file "$slurm/munge.key" --socket "$slurm/munge.socket" \
    --pid-file "$slurm/munged.pid" --seed-file "$slurm/munged.seed" 2>"$slurm/munged.log" &

export SLURM_CONF=$slurm/slurm.conf
cat >"$SLURM_CONF" <<END
ClusterName=freshnet
SlurmctldHost=localhost(127.0.0.1)
SlurmUser=root
AuthType=auth/munge
AuthInfo=socket=$slurm/munge.socket
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
StateSaveLocation=$slurm/state
SlurmdSpoolDir=$slurm/spool
SlurmctldPidFile=$slurm/slurmctld.pid
SlurmdPidFile=$slurm/slurmd.pid
MailProg=/bin/true
# A container has no control groups to give away.
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SchedulerParameters=batch_sched_delay=0,sched_interval=1
# The node claims more CPUs than it may have, so that tasks run side by side.
SlurmdParameters=config_overrides
NodeName=localhost NodeAddr=127.0.0.1 CPUs=32
PartitionName=all Nodes=localhost Default=YES State=UP
END

# Runs a command until it succeeds, for up to a minute.
await() {
    local until=$((SECONDS + 60))
    while ((SECONDS < until)); do
        if "$@"; then return; fi
        sleep 0.1
    done
    echo "gave up waiting for: $*" >&2
    tail -n 20 "$slurm"/*.log >&2
    exit 1
}

is_idle() { [ "$(sinfo --noheader --format=%T 2>/dev/null)" = idle ]; }
is_queue_empty() { [ -z "$(squeue --noheader)" ]; }

await test -S "$slurm/munge.socket"
slurmctld -D 2>"$slurm/slurmctld.log" &
slurmd -D -N localhost 2>"$slurm/slurmd.log" &
await is_idle
