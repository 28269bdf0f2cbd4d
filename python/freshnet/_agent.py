"""A trained agent as a policy."""

from __future__ import annotations

import copy
import inspect
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._actions import GrantSizes, checked_sizes
from ._errors import InputError
from ._native import View
from ._observing import Counts, Observe
from ._one_run import Policy


def as_policy(
    agent: Any,
    *,
    deterministic: bool = True,
    grant_sizes: GrantSizes = None,
    observe: Observe = None,
    max_age: int | None = None,
) -> Policy:
    """Turns an agent that was trained on `freshnet/Polling-v0` into a policy.

    The agent is either a function from an observation to an action, or has a `predict` method as
    in Stable-Baselines3. Such a one is also given the mask and its recurrent state if it takes
    them, and its observations pass through the `VecNormalize` that it was trained with.
    `grant_sizes`, `observe` and `max_age` must be those of its environment.
    """
    sizes, counts = checked_sizes(grant_sizes), Counts.of(observe, max_age)
    if hasattr(agent, "predict"):
        return _Predictor(agent, deterministic, sizes, counts)
    if callable(agent):
        return lambda view: _choice(agent(_observation(view, counts)), view, sizes)
    raise TypeError(
        f"an agent is callable or has a `predict` method, and a {type(agent).__name__} is neither"
    )


class _Predictor:
    def __init__(
        self, agent: Any, deterministic: bool, sizes: list[int | None], counts: Counts | None
    ) -> None:
        self.counts = counts
        self.sizes = sizes
        self.agent = agent
        self.deterministic = deterministic
        self.takes = set(inspect.signature(agent.predict).parameters)
        self.normalizer = getattr(agent, "get_vec_normalize_env", lambda: None)()
        self.shape = getattr(getattr(agent, "observation_space", None), "shape", None)
        self.actions = getattr(getattr(agent, "action_space", None), "n", None)
        self.state: object = None
        self.last_decision: int | None = None

    def __call__(self, view: View) -> Any:
        observation = _observation(view, self.counts)
        is_new_run = self.last_decision is None or view.decision <= self.last_decision
        self.last_decision = view.decision
        if is_new_run:
            self.state = None
            self._check_fits(len(view.names), observation.shape)
        if self.normalizer is not None:
            observation = self.normalizer.normalize_obs(observation)

        offered: dict[str, object] = {
            "deterministic": self.deterministic,
            "state": self.state,
            "episode_start": np.array([is_new_run]),
        }
        if "action_masks" in self.takes:
            ready = view.ready.repeat(len(self.sizes))
            can_idle = self.actions == len(ready) + 1
            offered["action_masks"] = np.append(ready, True) if can_idle else ready
        taken = {name: value for name, value in offered.items() if name in self.takes}
        action = self.agent.predict(observation, **taken)
        if isinstance(action, tuple):
            action, self.state = action
        return _choice(action, view, self.sizes)

    def _check_fits(self, sources: int, shape: tuple[int, ...]) -> None:
        if self.shape not in (None, shape):
            raise InputError(
                f"the agent takes observations of shape {self.shape}, and {sources} sources give "
                f"{shape}; train it on as many sources, and give `as_policy` the same `observe`"
            )
        polls = sources * len(self.sizes)
        if self.actions not in (None, polls, polls + 1):
            raise InputError(
                f"the agent has {self.actions} actions, and here there are {polls}, or one more "
                "to idle; give `as_policy` the `grant_sizes` that it was trained with"
            )

    def __deepcopy__(self, memo: object) -> _Predictor:
        # Predicting does not change the agent, which may hold a whole replay buffer.
        fresh = copy.copy(self)
        fresh.last_decision = None
        return fresh


def _observation(view: View, counts: Counts | None) -> NDArray[Any]:
    return view.observation if counts is None else counts.of_view(view)


def _choice(action: Any, view: View, sizes: list[int | None]) -> Any:
    """The action after the last poll idles. Whatever is no index is left for the run to refuse."""
    if getattr(action, "shape", None) in ((), (1,)):
        action = action.item()
    if type(action) is not int:
        return action
    if action == len(view.names) * len(sizes):
        return None
    source, place = divmod(action, len(sizes))
    return source if sizes[place] is None else (source, sizes[place])
