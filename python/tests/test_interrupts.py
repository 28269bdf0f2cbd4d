"""Ctrl-C, and the interpreter's lock."""

import asyncio
import os
import signal
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
from support import PERFECT_PAIR, children, greedy, wait_until

import freshnet

# Its other thread writes `begun` only if the lock is free while the call goes on.
SCRIPT = """
import pathlib, signal, threading, time, freshnet, support

# A shell ignores the signal in what it starts in the background.
signal.signal(signal.SIGINT, signal.default_int_handler)

def announce():
    time.sleep(0.5)
    pathlib.Path("begun").touch()

def hung(view):
    time.sleep(600)

endless = freshnet.Scenario([{{"count": 2}}], slots=10**11, policy="srp")
threading.Thread(target=announce).start()
try:
    freshnet.{call}
except KeyboardInterrupt:
    print("interrupted, with", len(support.children()), "processes")
print(freshnet.simulate(support.PERFECT_PAIR, "greedy").weighted_age_slots)
"""


@pytest.mark.parametrize(
    "call",
    [
        "simulate(endless)",
        "simulate(endless, support.greedy)",
        "simulate(endless, hung)",
        "run(endless)",
        "run(endless, support.greedy, clock='lockstep', transport='quic')",
        "run(endless, hung)",
        "compare(endless, ['greedy', 'srp'])",
        "compare(endless, {'hung': hung})",
        "compare(endless, {'mine': support.greedy}, clock='lockstep')",
        "sweep(endless, {'mine': support.greedy}, vary={'chunks': [1, 2]})",
    ],
)
def test_ctrl_c_stops_the_call_and_leaves_no_process(call):
    with subprocess.Popen(
        [sys.executable, "-c", SCRIPT.format(call=call)],
        env={**os.environ, "PYTHONPATH": str(Path(__file__).parent)},
        stdout=subprocess.PIPE,
        text=True,
    ) as python:
        try:
            wait_until(Path("begun").exists)
            if call.startswith("run"):
                wait_until(lambda: len(children(python.pid)) == 2)
            python.send_signal(signal.SIGINT)
            assert python.communicate(timeout=60)[0] == "interrupted, with 0 processes\n2.5\n"
        finally:
            python.kill()


def test_an_interrupted_run_is_saved_as_such():
    def impatient(view):
        if view.slot == 300:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        freshnet.simulate(PERFECT_PAIR, impatient, out="run")
    assert freshnet.Report.load("run").status == "interrupted"


def test_an_event_loop_still_gets_a_signal_that_came_during_a_run():
    def signalling(view):
        if view.slot == 1:
            os.kill(os.getpid(), signal.SIGUSR1)

    async def main():
        caught = asyncio.Event()
        asyncio.get_running_loop().add_signal_handler(signal.SIGUSR1, caught.set)
        assert freshnet.simulate(PERFECT_PAIR, signalling).status == "complete"
        await asyncio.wait_for(caught.wait(), 60)

    asyncio.run(main())


def test_threads_can_simulate_at_once():
    both_are_running = threading.Barrier(2, timeout=60)

    def meeting(view):
        if view.slot == 500:
            both_are_running.wait()
        return greedy(view)

    with ThreadPoolExecutor(2) as pool:
        reports = pool.map(lambda _: freshnet.simulate(PERFECT_PAIR, meeting), range(2))
    assert [report.weighted_age_slots for report in reports] == [2.5, 2.5]
