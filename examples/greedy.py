#!/usr/bin/env python3
"""The built-in `greedy` as an external policy: poll the oldest source that is ready.

    freshnet run mixed --policy external --policy-command "python3 examples/greedy.py"
"""
import json
import sys

sources = json.loads(sys.stdin.readline())["sources"]
print("ready", flush=True)

for line in sys.stdin:
    view = json.loads(line)
    ready = [index for index in range(len(sources)) if view["ready"][index]]
    # max() keeps the first of equals, so ties go to the lowest index.
    oldest = max(ready, key=lambda index: view["age"][index], default=None)
    print(json.dumps({"slot": view["slot"], "poll": oldest}), flush=True)
