"""One run, in memory or over sockets."""

from collections.abc import Callable, Mapping
from datetime import timedelta
from typing import Literal, SupportsIndex, TypeAlias

from . import _native, _toml
from ._affinity import freeing_new_threads
from ._errors import InputError, check_ending, count, warn
from ._report import Report
from ._scenario import PathLike, ScenarioLike, resolve

#: Gives the index of the source to poll, that and the chunks to grant it, or None to idle.
Policy: TypeAlias = Callable[
    [_native.View], SupportsIndex | tuple[SupportsIndex | None, SupportsIndex | None] | None
]
Duration: TypeAlias = str | float | timedelta
Framing: TypeAlias = Literal["lines", "length"]
Cpu: TypeAlias = int | Literal["auto", "any"]


def simulate(
    scenario: ScenarioLike,
    policy: str | Policy | None = None,
    *,
    out: PathLike | None = None,
    slot_log: bool = False,
    send: Mapping[str, PathLike] | None = None,
    framing: Framing = "lines",
    policy_command: str | None = None,
    timeout: Duration = "10s",
    until_decided: bool | int = False,
    **settings: object,
) -> Report:
    """Runs a scenario in memory, as `freshnet sim` does.

    Args:
        scenario: A built-in name, a file, a saved run's folder or a `Scenario`.
        policy: A name such as "max-weight:gamma=16", or a callable that takes a `View` and
            returns a source's index, `(index, chunks)` to size the grant too, or None to idle.
            By default, the scenario's.
        out: A new or empty folder to save the run in. Without it, nothing is saved.
        slot_log: Whether to save every slot's poll and outcome too.
        send: For a source's name, a file, a folder of frames or a pipe to send.
        framing: How a pipe's samples are told apart: by lines, or by a length before each.
        policy_command: A shell command that speaks the line protocol, in place of `policy`.
        timeout: How long a silent command is waited for. A number is in seconds.
        until_decided: Whether to run longer until the deadlines are met or missed beyond doubt.
            A number is the most slots, in place of 100 million. The policy cannot be a callable.
        **settings: Top-level keys to override, such as `slots=100_000` or `seed=7`.

    Raises:
        InputError: If the scenario, a setting or a policy's choice is wrong.
        RunError: If the run ends early. An exception in a policy is raised as it is.
    """
    native, options = _prepare(
        scenario, policy, settings, out, slot_log, send, framing, policy_command, timeout
    )
    if isinstance(until_decided, bool):
        most_slots = 10**8 if until_decided else None
    else:
        most_slots = count("until_decided", until_decided, 10**12)
    return _checked(_native.simulate(native, options, most_slots))


def run(
    scenario: ScenarioLike,
    policy: str | Policy | None = None,
    *,
    out: PathLike | None = None,
    slot_log: bool = False,
    send: Mapping[str, PathLike] | None = None,
    framing: Framing = "lines",
    policy_command: str | None = None,
    timeout: Duration = "10s",
    wait: Duration = "60s",
    cpu: Cpu = "auto",
    pack: int = 1,
    hosts: PathLike | None = None,
    ssh_config: PathLike | None = None,
    listen: str | None = None,
    pcap: PathLike | None = None,
    keep: PathLike | None = None,
    deliver: PathLike | None = None,
    **settings: object,
) -> Report:
    """Runs a scenario over real sockets, with a process for each source, as `freshnet run` does.

    It takes and raises what `simulate` does. The settings `clock` and `transport` say how it runs.

    Args:
        timeout: How long a silent source or command is waited for.
        wait: How long the sources have to join.
        cpu: The CPU that all processes share: "auto" for a free one, or "any" for no pinning.
        pack: How many sources share a process.
        hosts: A file that places sources on other machines, through ssh.
        ssh_config: An ssh configuration to use in place of your own.
        listen: The base station's address. By default, a free port.
        pcap: A file for the polls and answers, as pcapng.
        keep: A folder for each source's newest complete update.
        deliver: A pipe or a new file for every complete update, each after a line of JSON.
    """
    native, options = _prepare(
        scenario, policy, settings, out, slot_log, send, framing, policy_command, timeout
    )
    sockets = {
        "wait": _toml.duration(wait),
        "cpu": str(cpu),
        "pack": count("pack", pack),
        "hosts": hosts,
        "ssh_config": ssh_config,
        "listen": listen,
        "pcap": pcap,
        "keep": keep,
        "deliver": deliver,
    }
    with freeing_new_threads():
        shown = _native.run(native, options, sockets)
    return _checked(shown)


def _prepare(
    scenario: ScenarioLike,
    policy: str | Policy | None,
    settings: Mapping[str, object],
    out: PathLike | None,
    slot_log: bool,
    send: Mapping[str, PathLike] | None,
    framing: Framing,
    policy_command: str | None,
    timeout: Duration,
) -> tuple[_native.Scenario, dict[str, object]]:
    if policy is not None:
        check_policy(policy)
    if policy_command is not None and policy not in (None, "external"):
        raise InputError("give `policy` or `policy_command`, not both")
    name = policy if isinstance(policy, str) else None
    options: dict[str, object] = {
        "callable": None if isinstance(policy, str) else policy,
        "policy_command": policy_command,
        "send": list((send or {}).items()),
        "framing": framing,
        "timeout": _toml.duration(timeout),
        "out": out,
        "slot_log": bool(slot_log),
    }
    return resolve(scenario, {**settings, "policy": name})._native, options


def _checked(shown: tuple[object, ...]) -> Report:
    report = Report._from_native(shown)
    check_ending(report, report.status, report.error)
    warn(report.warnings)
    return report


def check_policy(policy: object) -> None:
    if hasattr(policy, "predict") and not callable(policy):
        raise TypeError("this is an agent; pass freshnet.as_policy(agent) as the policy")
    if isinstance(policy, type):
        raise TypeError(f"the policy is the class {policy.__name__}; pass an instance of it")
    if not isinstance(policy, str) and not callable(policy):
        raise TypeError(f"a policy is a name or a callable, not a {type(policy).__name__}")
