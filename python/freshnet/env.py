"""The Gymnasium environment `freshnet/Polling-v0`."""

from __future__ import annotations

import dataclasses
from typing import Any, SupportsIndex, TypeAlias

import gymnasium
import numpy as np
from gymnasium import spaces
from gymnasium.envs.registration import EnvSpec
from numpy.typing import NDArray

from . import _make_vec, _native
from ._actions import Actions, GrantSizes
from ._errors import InputError, RunError, warn
from ._observing import Counts, Observe
from ._report import Report
from ._scenario import Scenario, ScenarioLike, resolve

#: What is observed of each source, in order.
FEATURES = tuple(_native.FEATURES)

Observation: TypeAlias = NDArray[np.float32] | NDArray[np.int64]
Info: TypeAlias = dict[str, Any]


class PollingEnv(gymnasium.Env[Observation, SupportsIndex | None]):
    """A step is a decision, and an episode is a whole run: the warm-up, then the measured slots.

    The action is the index of the source to poll, and the reward is minus the weighted cost times
    the slots until the next decision. With no `cost` in the scenario, that is the weighted age.
    With one channel and no medium, a step is a slot.

    Args:
        scenario: A built-in name, a file, a saved run's folder or a `Scenario`.
        idle: Adds a last action, which polls nobody. `step(None)` does that in any case.
        grant_sizes: Under a medium, the sizes of grant to choose from, such as `[1, 4, 16]`. With
            k of them, action a polls source a // k for `grant_sizes[a % k]` chunks. A size of
            None is left to the station.
        observe: For whole numbers in place of the scaled features: "age", or a list of "age",
            "system_time", "remaining" and "ready".
        max_age: With `observe`, higher ages are observed as this, so that a table can hold them.
        **settings: Top-level keys to override, such as `slots=500`. A `seed` is for the first
            `reset` that has none. The copies of a vector take that seed and those after it.
    """

    _spec: EnvSpec | None = None
    _counts: Counts | None = None
    _is_copy = False

    def __init__(
        self,
        scenario: ScenarioLike = "mixed",
        *,
        idle: bool = False,
        grant_sizes: GrantSizes = None,
        observe: Observe = None,
        max_age: int | None = None,
        render_mode: None = None,
        **settings: object,
    ) -> None:
        refuse_rendering(render_mode)
        self.scenario = resolve(scenario, settings)
        warn(self.scenario._native.warnings())
        self._actions = Actions.of(self.scenario._native, grant_sizes, idle)
        self._counts = Counts.of(observe, max_age, oldest_age(self.scenario))
        self.observation_space, self.action_space = spaces_of(
            self.scenario, self._actions, self._counts
        )
        self._first_seed = first_seed(self.scenario, settings)
        self._is_copy = self._first_seed is not None and _make_vec.is_making_a_copy()
        self._episode: _native.Episode | None = None
        self._mask: NDArray[np.int8] | None = None

    @property
    def spec(self) -> EnvSpec | None:
        return self._spec

    @spec.setter
    def spec(self, spec: EnvSpec | None) -> None:
        self._spec = with_length(spec, self.scenario._native.decisions)

    def reset(
        self, *, seed: int | None = None, options: Info | None = None
    ) -> tuple[Observation, Info]:
        """With a seed, the episode meets the channel that `simulate` does with that seed."""
        if seed is not None:
            seed = checked_seed(seed)
        elif self._first_seed is not None:
            seed = (self._first_seed + (_make_vec.index_of(self) if self._is_copy else 0)) % 2**64
        self._first_seed = None
        super().reset(seed=seed)
        if seed is None:
            seed = draw_seed(self.np_random)
        self._episode = _native.Episode(self.scenario._native, seed, self._actions)
        observation, self._mask = self._observe(self._episode)
        return observation, {"action_mask": self._mask.copy(), "seed": seed}

    def step(self, action: SupportsIndex | None) -> tuple[Observation, float, bool, bool, Info]:
        episode = self._begun()
        reward, truncated = episode.step(action)
        observation, self._mask = self._observe(episode)
        info: Info = {"action_mask": self._mask.copy()}
        if truncated:
            info.update(summary(episode.finish()))
        return observation, reward, False, truncated, info

    def action_masks(self) -> NDArray[np.bool_]:
        """Which actions are worthwhile, under the name that sb3-contrib looks for."""
        if self._mask is None:
            raise RunError("there is no episode yet; call reset()")
        return self._mask.astype(np.bool_)

    def view(self) -> _native.View:
        """What a policy would be given now, also after the last step."""
        return self._begun().view()

    def finish(self) -> Report:
        """Ends the episode unless it is over, and gives its report."""
        return Report._from_native(self._begun().report())

    def _observe(self, episode: _native.Episode) -> tuple[Observation, NDArray[np.int8]]:
        return episode.observe() if self._counts is None else episode.count(self._counts)

    def _begun(self) -> _native.Episode:
        if self._episode is None:
            raise RunError("there is no episode yet; call reset()")
        return self._episode

    def __getstate__(self) -> dict[str, Any]:
        """A copy or a pickle goes on exactly as this would."""
        return {**vars(self), "_episode": self._episode and self._episode.past()}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(with_actions(state))
        if past := state["_episode"]:
            self._episode = _native.Episode.replay(self.scenario._native, past, self._actions)


def with_actions(state: dict[str, Any]) -> dict[str, Any]:
    """A pickle of 0.2 says only whether there is an action that idles."""
    return {"_actions": Actions([None], state.get("_idle", False)), **state}


def with_length(spec: EnvSpec | None, steps: int | None) -> EnvSpec | None:
    """An episode's length depends on the scenario, so the registry cannot hold it."""
    return spec and dataclasses.replace(spec, max_episode_steps=steps)


def spaces_of(
    scenario: Scenario, actions: Actions, counts: Counts | None
) -> tuple[spaces.Space[Any], spaces.Space[Any]]:
    sources = len(scenario.source_names)
    features = spaces.Box(-1, 1, (sources * len(FEATURES),), np.float32)
    observations = features if counts is None else counts.space(scenario._native)
    return observations, spaces.Discrete(actions.count(sources))


def oldest_age(scenario: Scenario) -> int:
    return scenario._native.warmup + scenario._native.slots + 1


def first_seed(scenario: Scenario, settings: dict[str, object]) -> int | None:
    # The file's seed is not used, or unseeded copies would all meet the same channel.
    return None if settings.get("seed") is None else scenario.seed


def checked_seed(seed: object) -> int:
    if not isinstance(seed, int | np.integer) or not 0 <= int(seed) < 2**64:
        raise InputError(f"a seed is a whole number from 0 to 2**64 - 1, not {seed!r}")
    return int(seed)


def draw_seed(generator: np.random.Generator) -> int:
    return int(generator.integers(2**63))


def summary(figures: Info | None) -> Info:
    """What the last step of a whole episode adds to its info."""
    return {name: value for name, value in (figures or {}).items() if value is not None}


def refuse_rendering(render_mode: object) -> None:
    # Stable-Baselines3 asks for pictures, and does without them on a TypeError.
    if render_mode is not None:
        raise TypeError("this environment draws nothing, so leave out `render_mode`")
