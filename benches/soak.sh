#!/usr/bin/env bash
# A realtime run on loopback with about 100 polls in flight, in which a source is killed and
# restarted every five seconds. With `bottleneck`, it has grants on a medium, in a network namespace
# of its own whose token bucket changes its rate as often.
# Prints the base station's memory and descriptors each minute.
#
#     benches/soak.sh target/release/freshnet udp 600 [bottleneck]
set -euo pipefail
freshnet=$(realpath "$1") transport=$2 seconds=$3 mode=${4:-}
if [[ $mode == bottleneck ]]; then
    exec unshare --net --map-root-user "$0" "$1" "$2" "$3" in-namespace
fi
scratch=$(mktemp -d)
trap 'kill $(jobs -p) 2>/dev/null; rm -rf "$scratch"' EXIT
cd "$scratch"

cat >soak.toml <<'END'
[[source]]
name = "imu"
count = 5
weight = 5
chunks = 2
reliability = 0.8
sampling = { periodic = "10 Hz" }
queue = 20
delay = "200ms"
jitter = "50ms"

[[source]]
name = "camera"
count = 5
chunks = 50
channel = { reliability = 0.6, burst = "20ms" }
delay = "200ms"
jitter = "50ms"
END

# Only the last is faster than the medium.
rates=(2mbit 500kbit 4mbit 1mbit 100mbit)
throttle() {
    [[ $mode != in-namespace ]] ||
        tc qdisc replace dev lo root tbf rate "${rates[$1 % ${#rates[@]}]}" burst 4kb limit 1mb
}
if [[ $mode == in-namespace ]]; then
    ip link set lo up
    printf '\n[medium]\nstandard = "802.11a"\nrate = "12 Mbit/s"\n' >>soak.toml
fi
throttle 0
"$freshnet" keygen key 2>/dev/null
shared=(--key-file key --transport "$transport")
"$freshnet" base soak.toml --listen 127.0.0.1:0 --slot 2.5ms --warmup 0 --slots $((seconds * 400)) --json "${shared[@]}" >report.json 2>log &
base=$!
for _ in {1..100}; do
    address=$(grep -so '127.0.0.1:[0-9]*' log) && break
    sleep 0.1
done

names=({imu,camera}-{1..5}) sources=()
start() {
    "$freshnet" source --connect "$address" --name "${names[$1]}" "${shared[@]}" 2>/dev/null &
    sources[$1]=$!
}
for index in "${!names[@]}"; do start "$index"; done

restarts=0
while sleep 5 && ((SECONDS < seconds - 5)); do
    if ((restarts % 12 == 0)); then
        echo "$SECONDS s: $(grep VmRSS "/proc/$base/status" | xargs), $(find "/proc/$base/fd" -mindepth 1 | wc -l) descriptors"
    fi
    index=$((restarts++ % 10))
    throttle "$restarts"
    { kill -KILL "${sources[index]}" && wait "${sources[index]}"; } 2>/dev/null || true
    start "$index"
done
wait "$base" || true
echo "$restarts restarts, $(grep -c '"restarted": true' report.json) reported;" $(grep -E '^  "(status|missed_slots|real_losses|held_slots|queueing_delay_seconds)"' report.json)
echo "$(grep -c '"corrupt_chunks": [1-9]' report.json || true) sources had a corrupt chunk"
