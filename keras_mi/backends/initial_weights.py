"""Under JAX, NumPy draws the initial weights of the package's networks.

JAX would compile a program for each shape of weight, which takes up to a minute for one network.
"""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from threading import RLock
from typing import Any

import keras
import numpy as np

_swapping = RLock()


class _OnTheHost:
    """The functions of ``keras.random`` that Keras's initialisers call."""

    def __init__(self, stock: Any) -> None:
        self._stock = stock

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stock, name)

    def uniform(self, shape: Any, minval: float, maxval: float, dtype: Any, seed: int) -> Any:
        return _tensor(np.random.default_rng(seed).uniform(minval, maxval, shape), dtype)

    def normal(
        self, shape: Any, mean: float = 0, stddev: float = 1, *, dtype: Any, seed: int
    ) -> Any:
        return _tensor(np.random.default_rng(seed).normal(mean, stddev, shape), dtype)

    def truncated_normal(
        self, shape: Any, mean: float, stddev: float, dtype: Any, seed: int
    ) -> Any:
        from scipy.stats import truncnorm

        values = truncnorm.rvs(-2, 2, mean, stddev, size=shape, random_state=seed)
        return _tensor(values, dtype)


def _tensor(values: np.ndarray, dtype: Any) -> Any:
    return keras.ops.convert_to_tensor(values.astype(dtype or keras.config.floatx()))


@contextmanager
def drawn_quickly() -> Iterator[None]:
    """For building a network. With a Keras that has moved its initialisers, only speed is lost."""
    names: dict[str, Any] = {}
    with suppress(ImportError):
        from keras.src.initializers import random_initializers

        names = vars(random_initializers)
    if keras.backend.backend() != "jax" or "random" not in names:
        yield
        return
    with _swapping:
        stock, names["random"] = names["random"], _OnTheHost(names["random"])
        try:
            yield
        finally:
            names["random"] = stock
