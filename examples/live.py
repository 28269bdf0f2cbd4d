#!/usr/bin/env python3
"""Feeds frames from one program through a lossy link to another.

python3 examples/live.py camera |
    freshnet run examples/live.toml --send camera=- --framing length --deliver - |
    python3 examples/live.py viewer
"""

from __future__ import annotations

import json
import os
import struct
import sys
import time

FRAME_BYTES = 8000
PERIOD = 1 / 30


def camera() -> None:
    """Writes each frame after its length. A frame starts with the time at which it was taken."""
    while True:
        frame = struct.pack(">d", time.time()).ljust(FRAME_BYTES, b"\0")
        try:
            os.write(sys.stdout.fileno(), struct.pack(">I", len(frame)) + frame)
        except BrokenPipeError:
            return
        time.sleep(PERIOD)


def viewer() -> None:
    """Measures, with its own clock, how old its newest frame is on average."""
    frames = 0
    area = watched = 0.0
    last: tuple[float, float] | None = None
    while line := sys.stdin.buffer.readline():
        frame = sys.stdin.buffer.read(json.loads(line)["bytes"] + 1)
        now = time.time()
        if last:
            arrived, taken = last
            area += (now - arrived) * ((now + arrived) / 2 - taken)
            watched += now - arrived
        last = now, struct.unpack_from(">d", frame)[0]
        frames += 1
    if not watched:
        sys.exit("fewer than two frames came")
    print(f"the viewer got {frames} frames, with a mean age of {1000 * area / watched:.1f} ms")


if __name__ == "__main__":
    {"camera": camera, "viewer": viewer}[sys.argv[1]]()
