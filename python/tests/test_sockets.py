"""`run`, with real source processes."""

import os
import signal
import threading
import time
from pathlib import Path

import pytest
from support import AWKWARD, PERFECT_PAIR, assert_typed, children, greedy

import freshnet


@pytest.mark.parametrize("transport", ["udp", "quic"])
def test_lockstep_gives_the_schedule_of_simulate(transport):
    report = freshnet.run(AWKWARD, greedy, clock="lockstep", transport=transport)
    expected = freshnet.simulate(AWKWARD, greedy)
    assert report.schedule_digest == expected.schedule_digest
    assert report.weighted_age_slots == expected.weighted_age_slots
    assert report.transport == transport
    assert os.listdir() == []


@pytest.mark.parametrize(("pack", "processes"), [(1, 4), (2, 2)])
def test_sources_are_processes_that_do_without_numpy(pack, processes):
    maps = []

    def look(view):
        if view.slot == 1:
            maps.extend(Path(f"/proc/{child}/maps").read_text() for child in children())

    freshnet.run(AWKWARD, look, clock="lockstep", slots=10, pack=pack)
    assert len(maps) == processes
    assert not any("numpy" in each for each in maps)
    assert children() == set()


def test_the_callables_time_is_the_decision_latency():
    def slow(view):
        time.sleep(0.002)
        return 0

    report = freshnet.run(PERFECT_PAIR, slow, clock="lockstep", slots=20)
    assert report.decision_ns.count == 20
    assert report.decision_ns.p50 >= 2_000_000


def test_an_exception_ends_the_run_and_its_processes():
    def faulty(view):
        raise KeyError("mine")

    with pytest.raises(KeyError, match="mine"):
        freshnet.run(PERFECT_PAIR, faulty, transport="quic")
    assert children() == set()


def test_a_source_that_dies_degrades_the_run_with_a_warning():
    def kill_one(view):
        if view.slot <= 50 and len(children()) == 2:
            os.kill(min(children()), signal.SIGKILL)
        return greedy(view)

    with pytest.warns(freshnet.ResultWarning, match="degraded"):
        report = freshnet.run(PERFECT_PAIR, kill_one, slots=3000, timeout=0.3)
    assert report.status == "degraded"
    assert report.outages
    assert_typed(report, report.to_dict())


def test_a_file_is_sent_and_kept():
    Path("frame").write_bytes(bytes(range(256)) * 10)
    outputs = {"keep": "kept", "pcap": "pcap", "deliver": "updates"}
    freshnet.run(PERFECT_PAIR, greedy, clock="lockstep", send={"source-2": "frame"}, **outputs)
    assert Path("frame").read_bytes() in Path("updates").read_bytes()
    assert Path("frame").read_bytes() in [path.read_bytes() for path in Path("kept").iterdir()]
    assert Path("pcap").read_bytes().startswith(b"\n\r\r\n")


def test_no_thread_stays_pinned_to_the_runs_cpu():
    allowed, done = os.sched_getaffinity(0), threading.Event()
    pool = threading.Thread(target=done.wait, daemon=True)

    def start_a_pool(view):
        if view.slot == 1:
            pool.start()

    freshnet.run(PERFECT_PAIR, start_a_pool, clock="lockstep", slots=10)
    assert os.sched_getaffinity(0) == os.sched_getaffinity(pool.native_id) == allowed
    done.set()


@pytest.mark.parametrize(
    "arguments", [{"pack": 0}, {"cpu": "fast"}, {"wait": "soon"}, {"transport": "tcp"}]
)
def test_bad_options_are_named(arguments):
    with pytest.raises(freshnet.InputError, match=f"`{next(iter(arguments))}`"):
        freshnet.run(PERFECT_PAIR, **arguments)
