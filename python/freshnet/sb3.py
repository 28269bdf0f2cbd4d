"""The native vector environment for Stable-Baselines3, which has an interface of its own."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any, TypeAlias

import numpy as np
from gymnasium.vector import AutoresetMode
from numpy.typing import NDArray
from stable_baselines3.common.vec_env import VecEnv

from ._scenario import ScenarioLike
from .env import Info, Observation
from .vector import Flags, PollingVectorEnv

Indices: TypeAlias = int | Iterable[int] | None


class PollingVecEnv(VecEnv):
    """`num_envs` episodes of `freshnet/Polling-v0`. It takes the arguments of `PollingEnv`."""

    def __init__(
        self, scenario: ScenarioLike = "mixed", num_envs: int = 16, **arguments: Any
    ) -> None:
        self.envs = PollingVectorEnv(
            num_envs, scenario, autoreset_mode=AutoresetMode.SAME_STEP, **arguments
        )
        super().__init__(
            self.envs.num_envs, self.envs.single_observation_space, self.envs.single_action_space
        )

    def reset(self) -> Observation:
        is_seeded = any(seed is not None for seed in self._seeds)
        observations, info = self.envs.reset(seed=self._seeds if is_seeded else None)
        self._reset_seeds()
        self._reset_options()
        self.reset_infos = [_one(info, index) for index in range(self.num_envs)]
        return observations

    def step_async(self, actions: NDArray[np.integer[Any]]) -> None:
        self._actions = actions

    def step_wait(self) -> tuple[Observation, NDArray[np.float32], Flags, list[Info]]:
        observations, rewards, _, truncated, info = self.envs.step(self._actions)
        infos: list[Info] = [
            {"action_mask": mask, "TimeLimit.truncated": False} for mask in info["action_mask"]
        ]
        for index in truncated.nonzero()[0].tolist():
            self.reset_infos[index] = {
                "action_mask": info["action_mask"][index],
                "seed": info["seed"][index],
            }
            # These two let an agent go on estimating the future where an episode is cut off.
            infos[index] = {
                **_one(info["final_info"], index),
                "TimeLimit.truncated": True,
                "terminal_observation": info["final_obs"][index],
            }
        return observations, rewards.astype(np.float32), truncated, infos

    def close(self) -> None:
        self.envs.close()

    def has_attr(self, attr_name: str) -> bool:
        return hasattr(self.envs, attr_name)

    def get_attr(self, attr_name: str, indices: Indices = None) -> list[Any]:
        return [getattr(self.envs, attr_name) for _ in self._get_indices(indices)]

    def set_attr(self, attr_name: str, value: object, indices: Indices = None) -> None:
        raise AttributeError(f"cannot set `{attr_name}`: these environments are native")

    def env_method(
        self, method_name: str, *arguments: object, indices: Indices = None, **keywords: object
    ) -> list[Any]:
        if method_name not in ("action_masks", "view"):
            raise AttributeError(
                f"these environments have no `{method_name}`, only `action_masks` and `view`"
            )
        results = self.envs.call(method_name)
        return [results[index] for index in self._get_indices(indices)]

    def env_is_wrapped(self, wrapper_class: type, indices: Indices = None) -> list[bool]:
        return [False for _ in self._get_indices(indices)]


def _one(info: Info, index: int) -> Info:
    """One environment's part of a vector's info."""
    return {
        key: values[index]
        for key, values in info.items()
        if not key.startswith("_") and info[f"_{key}"][index]
    }
