"""A trained agent as a policy."""

from __future__ import annotations

import copy
import inspect
from typing import Any

import numpy as np

from ._errors import InputError
from ._native import FEATURES, View
from ._one_run import Policy


def as_policy(agent: Any, *, deterministic: bool = True) -> Policy:
    """Turns an agent that was trained on `freshnet/Polling-v0` into a policy.

    The agent is either a function from an observation to an action, or has a `predict` method as
    in Stable-Baselines3. Such a one is also given the mask and its recurrent state if it takes
    them, and its observations pass through the `VecNormalize` that it was trained with.
    """
    if hasattr(agent, "predict"):
        return _Predictor(agent, deterministic)
    if callable(agent):
        return lambda view: _choice(agent(view.observation), view)
    raise TypeError(
        f"an agent is callable or has a `predict` method, and a {type(agent).__name__} is neither"
    )


class _Predictor:
    def __init__(self, agent: Any, deterministic: bool) -> None:
        self.agent = agent
        self.deterministic = deterministic
        self.takes = set(inspect.signature(agent.predict).parameters)
        self.normalizer = getattr(agent, "get_vec_normalize_env", lambda: None)()
        self.shape = getattr(getattr(agent, "observation_space", None), "shape", None)
        self.actions = getattr(getattr(agent, "action_space", None), "n", None)
        self.state: object = None
        self.last_slot: int | None = None

    def __call__(self, view: View) -> Any:
        observation = view.observation
        is_new_run = self.last_slot is None or view.slot <= self.last_slot
        self.last_slot = view.slot
        if is_new_run:
            self.state = None
            self._check_fits(len(view.names))
        if self.normalizer is not None:
            observation = self.normalizer.normalize_obs(observation)

        offered: dict[str, object] = {
            "deterministic": self.deterministic,
            "state": self.state,
            "episode_start": np.array([is_new_run]),
        }
        if "action_masks" in self.takes:
            can_idle = self.actions == len(view.ready) + 1
            offered["action_masks"] = np.append(view.ready, True) if can_idle else view.ready
        taken = {name: value for name, value in offered.items() if name in self.takes}
        action = self.agent.predict(observation, **taken)
        if isinstance(action, tuple):
            action, self.state = action
        return _choice(action, view)

    def _check_fits(self, sources: int) -> None:
        if self.shape not in (None, (sources * len(FEATURES),)):
            raise InputError(
                f"the agent takes observations of shape {self.shape}, and {sources} sources give "
                f"({sources * len(FEATURES)},); train it on as many sources"
            )

    def __deepcopy__(self, memo: object) -> _Predictor:
        # Predicting does not change the agent, which may hold a whole replay buffer.
        fresh = copy.copy(self)
        fresh.last_slot = None
        return fresh


def _choice(action: Any, view: View) -> Any:
    """The action after the last source idles. Whatever is no index is left for the run to refuse."""
    if getattr(action, "shape", None) in ((), (1,)):
        action = action.item()
    return None if isinstance(action, int) and action == len(view.names) else action
