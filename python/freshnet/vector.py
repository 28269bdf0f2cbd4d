"""Many episodes of `freshnet/Polling-v0`, stepped in one native call."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from gymnasium.envs.registration import EnvSpec
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space
from numpy.typing import ArrayLike, NDArray

from . import _native
from ._actions import Actions, GrantSizes
from ._errors import InputError, RunError, count, warn
from ._observing import Counts, Observe
from ._report import Report
from ._scenario import ScenarioLike, resolve
from .env import (
    Info,
    Observation,
    checked_seed,
    draw_seed,
    first_seed,
    oldest_age,
    refuse_rendering,
    spaces_of,
    summary,
    with_actions,
    with_length,
)

Flags = NDArray[np.bool_]

#: Sources in all the episodes together, each of which takes up to a few kilobytes.
MOST_SOURCES = 1_000_000


class PollingVectorEnv(VectorEnv[Observation, ArrayLike, NDArray[Any]]):
    """Gives what `SyncVectorEnv` would give over `PollingEnv`, in each of its autoreset modes.

    It takes the arguments of `PollingEnv` too, and those of `gymnasium.make`.
    """

    _spec: EnvSpec | None = None
    _counts: Counts | None = None

    def __init__(
        self,
        num_envs: int = 1,
        scenario: ScenarioLike = "mixed",
        *,
        idle: bool = False,
        grant_sizes: GrantSizes = None,
        observe: Observe = None,
        max_age: int | None = None,
        autoreset_mode: AutoresetMode | str = AutoresetMode.NEXT_STEP,
        max_episode_steps: int | None = None,
        disable_env_checker: bool | None = None,
        render_mode: None = None,
        **settings: object,
    ) -> None:
        refuse_rendering(render_mode)
        self.scenario = resolve(scenario, settings)
        warn(self.scenario._native.warnings())
        self.num_envs = count("num_envs", num_envs, MOST_SOURCES // len(self.scenario.source_names))
        self.autoreset_mode = AutoresetMode(autoreset_mode)
        self.metadata = {"autoreset_mode": self.autoreset_mode, "render_modes": []}
        self._actions = Actions.of(self.scenario._native, grant_sizes, idle)
        self._counts = Counts.of(observe, max_age, oldest_age(self.scenario))
        self.single_observation_space, self.single_action_space = spaces_of(
            self.scenario, self._actions, self._counts
        )
        self.observation_space = batch_space(self.single_observation_space, self.num_envs)
        self.action_space = batch_space(self.single_action_space, self.num_envs)

        self._most_steps = self.scenario._native.decisions
        if max_episode_steps not in (None, -1):
            limit = count("max_episode_steps", max_episode_steps, 2**63)
            self._most_steps = min(self._most_steps or limit, limit)
        self._first_seed = first_seed(self.scenario, settings)
        self._generators = [np.random.default_rng() for _ in range(self.num_envs)]
        self._episodes: _native.Episodes | None = None
        self._ended = np.zeros(self.num_envs, np.bool_)

    @property
    def spec(self) -> EnvSpec | None:
        return self._spec

    @spec.setter
    def spec(self, spec: EnvSpec | None) -> None:
        self._spec = with_length(spec, self._most_steps)

    def reset(
        self, *, seed: int | Sequence[int | None] | None = None, options: Info | None = None
    ) -> tuple[Observation, Info]:
        """One seed gives the environments that seed and those after it."""
        seeds = self._spread(self._first_seed if seed is None else seed)
        self._first_seed = None
        chosen = np.array((options or {}).get("reset_mask", [True] * self.num_envs))
        if chosen.shape != (self.num_envs,) or chosen.dtype != np.bool_:
            raise InputError(f"`reset_mask` must hold {self.num_envs} truth values")

        info: Info = {}
        if chosen.all():
            begun = [self._next_seed(index, seed, info) for index, seed in enumerate(seeds)]
            self._episodes = self._start(begun)
        else:
            for index in indices(chosen):
                self._restart(index, seeds[index], info)
        self._ended &= ~chosen
        return self._observe(info, chosen), info

    def step(
        self, actions: ArrayLike
    ) -> tuple[Observation, NDArray[np.float64], Flags, Flags, Info]:
        episodes, ended = self._begun(), self._ended
        actions = np.asarray(actions)
        if actions.shape != (self.num_envs,) or actions.dtype.kind not in "iu":
            raise InputError(
                f"the actions must be {self.num_envs} integers, "
                f"not {actions.dtype} of shape {actions.shape}"
            )
        if self.autoreset_mode == AutoresetMode.DISABLED and ended.any():
            raise RunError("an episode has ended; call reset() with a `reset_mask`")

        rewards, truncated = episodes.step(actions.astype(np.int64, copy=False), ended)
        info: Info = {}
        for index in indices(ended):
            self._restart(index, None, info)
        if self.autoreset_mode == AutoresetMode.SAME_STEP:
            if truncated.any():
                self._restart_at_once(truncated, info)
            observations = self._observe(info)
        else:
            observations = self._observe(info)
            for index in indices(truncated):
                self._add_info(info, self._finish(index), index)
            self._ended = truncated.copy()
        return observations, rewards, np.zeros(self.num_envs, np.bool_), truncated, info

    def view(self) -> tuple[_native.View, ...]:
        """What a policy would be given now, for each environment."""
        return tuple(self._begun().views())

    def action_masks(self) -> Flags:
        """Which actions are worthwhile, with a row for each environment."""
        return self._observed()[1].astype(np.bool_)

    def finish(self) -> tuple[Report, ...]:
        """Ends each episode unless it is over, and gives their reports."""
        return tuple(map(Report._from_native, self._begun().reports()))

    def call(self, name: str) -> tuple[Any, ...]:
        """Each environment's attribute of this name, or the result of its method."""
        match name:
            case "view" | "action_masks" | "finish":
                return tuple(getattr(self, name)())
            case "np_random":
                return tuple(self._generators)
            case "observation_space" | "action_space":
                return (getattr(self, f"single_{name}"),) * self.num_envs
            case "scenario" | "spec" | "metadata" | "render_mode":
                return (getattr(self, name),) * self.num_envs
        raise AttributeError(
            f"these environments are native, and have no `{name}` of their own; "
            'make them with vectorization_mode="sync"'
        )

    def get_attr(self, name: str) -> tuple[Any, ...]:
        return self.call(name)

    def __getstate__(self) -> dict[str, Any]:
        """A copy or a pickle goes on exactly as this would."""
        return {**vars(self), "_episodes": self._episodes and self._episodes.pasts()}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(with_actions(state))
        if pasts := state["_episodes"]:
            self._episodes = self._start([])
            self._episodes.replay(pasts)

    def _start(self, seeds: list[int]) -> _native.Episodes:
        return _native.Episodes(self.scenario._native, seeds, self._actions, self._most_steps)

    def _restart_at_once(self, truncated: Flags, info: Info) -> None:
        observations, masks = self._observed()
        for index in indices(truncated):
            last_info = {"action_mask": masks[index], **self._finish(index)}
            self._add_info(info, {"final_obs": observations[index], "final_info": last_info}, index)
            self._restart(index, None, info)

    def _finish(self, index: int) -> Info:
        return summary(self._begun().finish(index))

    def _observe(self, info: Info, chosen: Flags | None = None) -> Observation:
        observations, info["action_mask"] = self._observed()
        info["_action_mask"] = np.ones(self.num_envs, np.bool_) if chosen is None else chosen
        return observations

    def _observed(self) -> tuple[Observation, NDArray[np.int8]]:
        episodes = self._begun()
        return episodes.observe() if self._counts is None else episodes.count(self._counts)

    def _restart(self, index: int, seed: int | None, info: Info) -> None:
        self._begun().restart(index, self._next_seed(index, seed, info))

    def _next_seed(self, index: int, seed: int | None, info: Info) -> int:
        if seed is None:
            seed = draw_seed(self._generators[index])
        else:
            self._generators[index] = np.random.default_rng(seed)
        self._add_info(info, {"seed": np.uint64(seed)}, index)
        return seed

    def _spread(self, seed: int | Sequence[int | None] | None) -> list[int | None]:
        if seed is None:
            return [None] * self.num_envs
        if not isinstance(seed, Sequence | np.ndarray):
            first = checked_seed(seed)
            super().reset(seed=first)
            return [(first + index) % 2**64 for index in range(self.num_envs)]
        if len(seed) != self.num_envs:
            raise InputError(f"there are {len(seed)} seeds for {self.num_envs} environments")
        return [None if each is None else checked_seed(each) for each in seed]

    def _begun(self) -> _native.Episodes:
        if self._episodes is None:
            raise RunError("there are no episodes yet; call reset()")
        return self._episodes


def indices(flags: Flags) -> list[int]:
    return [int(index) for index in flags.nonzero()[0]]
