"""What `compare`, `sweep` and `capacity` share."""

import copy
import uuid
from collections.abc import Callable, Iterable, Mapping
from typing import TypeAlias

from . import _toml
from ._errors import count, warn
from ._one_run import Cpu, Duration, Policy, check_policy
from ._scenario import PathLike

Policies: TypeAlias = str | Policy | Iterable[str | Policy] | Mapping[str, str | Policy]
#: Built-in names; a label and a built-in name; or a label and what gives each run's callable.
Entrant: TypeAlias = str | tuple[str, str] | tuple[str, Callable[[], Policy]]


def batch_options(
    policies: Policies | None,
    settings: Mapping[str, object],
    *,
    external: Mapping[str, str] | None,
    baselines: bool,
    rank_by: str | Iterable[str],
    time_decisions: bool,
    jobs: int | None,
    timeout: Duration,
    cpu: Cpu,
    pack: int,
    out: PathLike | None,
    version: str | None,
) -> dict[str, object]:
    if "policy" in settings:
        raise TypeError("this takes `policies`, not `policy`")
    figures = list(rank_by) if isinstance(rank_by, Iterable) else [rank_by]
    if isinstance(rank_by, str):
        figures = [rank_by]
    if not all(isinstance(figure, str) for figure in figures):
        raise TypeError(
            '`rank_by` takes the name of a figure, such as "p99" or "camera.mean"; '
            "to rank by a function of your own, sort the result's `to_frame()`"
        )
    external = external or {}
    if not isinstance(external, Mapping) or not all(isinstance(c, str) for c in external.values()):
        raise TypeError("`external` maps labels to shell commands; a callable goes in `policies`")
    entrants = None if policies is None else _entrants(policies)
    if jobs is None and any(callable(entrant[-1]) for entrant in entrants or []):
        # Callables would only take turns at the interpreter's lock, and may share state.
        jobs = 1
    return {
        "policies": entrants,
        "out": out,
        "version": uuid.uuid4().hex if version is None else str(version),
        "external": [(str(label), command) for label, command in external.items()],
        "baselines": bool(baselines),
        "rank_by": figures,
        "time_decisions": bool(time_decisions),
        "clock": settings.get("clock"),
        "transport": settings.get("transport"),
        "jobs": None if jobs is None else str(jobs),
        "timeout": _toml.duration(timeout),
        "cpu": str(cpu),
        "pack": count("pack", pack),
    }


def _entrants(policies: Policies) -> list[Entrant]:
    if isinstance(policies, Mapping):
        return [_entrant(policy, str(label)) for label, policy in policies.items()]
    if isinstance(policies, str) or callable(policies) or not isinstance(policies, Iterable):
        return [_entrant(policies, None)]
    return [_entrant(policy, None) for policy in policies]


def _entrant(policy: str | Policy, label: str | None) -> Entrant:
    check_policy(policy)
    if isinstance(policy, str):
        return policy if label is None else (label, policy)
    if label is None:
        label = getattr(policy, "__name__", type(policy).__name__)
    return label, _copier(policy, label)


def _copier(policy: Policy, label: str) -> Callable[[], Policy]:
    """Each run gets the policy as it is now, so that none profits from what another has learned."""
    try:
        copy.deepcopy(policy)
    except (TypeError, RuntimeError, ValueError, copy.Error) as error:
        warn([f"`{label}` cannot be copied ({error}), so its state carries over between runs"])
        return lambda: policy
    return lambda: copy.deepcopy(policy)
