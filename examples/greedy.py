#!/usr/bin/env python3
"""The built-in `greedy` as an external policy: poll the oldest source that is ready.

freshnet run mixed --policy external --policy-command "python3 examples/greedy.py"
"""

from __future__ import annotations

import json
import sys
from typing import TypedDict


class View(TypedDict):
    """The keys of a slot's line that this policy reads. A list has a value for each source."""

    slot: int
    age: list[int]
    ready: list[bool]


def decide(view: View) -> int | None:
    """The index of the source to poll, or None to idle."""
    ready = [index for index, is_ready in enumerate(view["ready"]) if is_ready]
    # max() keeps the first of equals, so ties go to the lowest index.
    return max(ready, key=lambda index: view["age"][index], default=None)


sources = json.loads(sys.stdin.readline())["sources"]
print("ready", flush=True)

for line in sys.stdin:
    view: View = json.loads(line)
    print(json.dumps({"slot": view["slot"], "poll": decide(view)}), flush=True)
