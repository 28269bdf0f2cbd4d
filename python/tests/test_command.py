"""The `freshnet` command that comes with the package."""

import re
import signal
import subprocess
import sys
from pathlib import Path

from support import COMMAND, ROOT, children, command, command_json, wait_until

import freshnet


def test_the_version_is_cargos():
    version = re.search(r'^version = "(.*)"', (ROOT / "Cargo.toml").read_text(), re.MULTILINE)[1]
    assert freshnet.__version__ == version
    assert command("--version").stdout == f"freshnet {version}\n"


def test_it_starts_its_own_sources():
    settings = ["two-sources", "--slots", 300, "--policy", "mwl1"]
    report = command_json("run", *settings, "--clock", "lockstep")
    assert report["schedule_digest"] == command_json("sim", *settings)["schedule_digest"]


def test_bad_input_exits_with_2_also_as_a_module():
    for program in [[COMMAND], [sys.executable, "-m", "freshnet"]]:
        for arguments in [["sim", "mixd"], ["sim", "--no-such-flag"]]:
            done = subprocess.run([*program, *arguments], capture_output=True, check=False)
            assert (done.returncode, done.stderr[:6]) == (2, b"error:")


def test_ctrl_c_gives_a_partial_report_and_no_traceback():
    words = [COMMAND, "run", "two-sources", "--slots", "1e6", "--policy", "greedy"]
    with subprocess.Popen(words, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE) as process:
        try:
            wait_until(lambda: len(children(process.pid)) == 2)
            process.send_signal(signal.SIGINT)
            assert b"Traceback" not in process.communicate(timeout=60)[1]
        finally:
            process.kill()
    assert process.returncode == 130


def test_it_will_not_copy_the_interpreter_to_a_host():
    Path("hosts.toml").write_text('[[host]]\nssh = "localhost"\nsources = ["small"]\n')
    done = command(
        *["run", "two-sources", "--hosts", "hosts.toml", "--listen", "127.0.0.1:0"],
        "--copy-binary",
        check=False,
    )
    assert done.returncode == 2
    assert "this is the Python package's" in " ".join(done.stderr.split())
