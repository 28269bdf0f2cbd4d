"""Builds cell.cc on Debian's ns-3, records its figures anew, and sets freshnet against them.

apt-get install --no-install-recommends g++ libns3-dev libgsl-dev libsqlite3-dev libxml2-dev
python3 benches/medium/ns3.py [GROUP...]

With groups, only their rows of recorded.csv are run again. The group `drawn` is drawn here,
and the model was not fitted on it. The group `trial` is the draws 1 to 30, on which it was.
"""

import csv
import json
import random
import subprocess
import sys
from pathlib import Path

HERE = Path(__file__).resolve().parent
PROGRAM = HERE.parents[1] / "target" / "ns3-cell"
RECORDED = HERE / "recorded.csv"
LIBRARIES = ["wifi", "internet", "traffic-control", "mobility", "propagation", "network", "core"]
RESULTS = ["mbit_s", "weighted_age_ms", "us_per_chunk", "phases_us"]

#: The name of the rate, the width, the streams, and about what it carries in Mbit/s.
RADIOS = [
    [("a12", 20, 1, 9), ("a18", 20, 1, 12), ("a36", 20, 1, 19), ("a48", 20, 1, 23)],
    [("n2", 20, 1, 16), ("n4", 20, 1, 32), ("n5", 40, 1, 70), ("n12", 20, 2, 55)],
    [("ac1", 40, 1, 22), ("ac8", 20, 1, 55), ("ac4", 80, 1, 90), ("ac9", 80, 1, 120)],
]

Cell = dict[str, object]


def draw(number: int) -> list[Cell]:
    """One network, polled and just sending. It offers 0.4 to 2 times what the channel carries."""
    rng = random.Random(number)
    phy, width, streams, capacity = rng.choice(RADIOS[number % 3])
    cameras, hertz = rng.randint(1, 6), rng.choice([10, 15, 20, 30, 60])
    size = rng.uniform(0.4, 2) * capacity * 1e6 / 8 / cameras / hertz
    # All chunks of one radio must fit in ns-3's queue of 500.
    size = 256 * min(max(int(size / 256), 8), 300)
    sensors = f"{rng.randint(1, 6)}x{rng.choice([64, 200, 600, 1500])}"
    sensors += f"@{rng.choice([50, 100, 200, 500])}w{rng.choice([1, 3, 10])}"
    cell: Cell = {
        "group": "drawn",
        "phy": phy,
        "width": width,
        "streams": streams,
        "sources": f"{cameras}x{size}@{hertz},{sensors}",
        "policy": rng.choice(["age", "gain"]),
        "grant": rng.choice([1, 2, 4, 8, 16, 0]),
        "turnaround_us": rng.choice([0, 0, 100, 300]),
        "loss": rng.choice([0, 0, 0, 0.05]),
        "one_radio": int(rng.random() < 0.3),
        "stagger": 1,
        "warmup": 0.5,
        "seed": number,
    }
    return [cell | {"mode": "poll", "seconds": 4}, cell | {"mode": "newest", "seconds": 15}]


def build() -> None:
    PROGRAM.parent.mkdir(exist_ok=True)
    libraries = [f"-lns3-{library}" for library in LIBRARIES]
    compiler = ["g++", "-std=c++17", "-O1", str(HERE / "cell.cc"), "-o", str(PROGRAM)]
    subprocess.run(compiler + libraries, check=True)


def measure(cell: Cell) -> Cell | None:
    """The cell with its figures, unless ns-3 aborts on it."""
    flags = [f"--{key}={value}" for key, value in cell.items() if key not in ["group", *RESULTS]]
    print(*flags, file=sys.stderr)
    run = subprocess.run([str(PROGRAM), *flags], stdout=subprocess.PIPE, check=False)
    if run.returncode != 0:
        print("ns-3 failed, so this cell is left out", file=sys.stderr)
        return None
    figures = json.loads(run.stdout)
    return cell | {key: figures[key] for key in RESULTS}


def record(groups: list[str]) -> None:
    with RECORDED.open(newline="") as file:
        cells: list[Cell] = [dict(row) for row in csv.DictReader(file)]
    if not groups or "drawn" in groups:
        cells = [cell for cell in cells if cell["group"] != "drawn"]
        cells += [cell for number in range(31, 63) for cell in draw(number)]
    rows = [measure(cell) if not groups or cell["group"] in groups else cell for cell in cells]
    with RECORDED.open("w", newline="") as file:
        writer = csv.DictWriter(file, list(cells[0]), lineterminator="\n")
        writer.writeheader()
        writer.writerows(row for row in rows if row)


if __name__ == "__main__":
    build()
    record(sys.argv[1:])
    sys.exit(subprocess.call(["cargo", "bench", "--bench", "medium"], cwd=HERE))
