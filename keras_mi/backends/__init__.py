"""The libraries on which Keras computes: TensorFlow, JAX and PyTorch.

Each has a module here with the few things that Keras does not offer for all of them alike.
Importing this package loads none of them.
"""

import importlib
import importlib.util
import os
import sys
from collections.abc import Callable, Sequence
from functools import cache
from typing import Any, Protocol, cast

from keras_mi._util.registration import without_collecting
from keras_mi.errors import SettingError

TITLES = {"tensorflow": "TensorFlow", "jax": "JAX", "torch": "PyTorch"}
DEFAULT = "tensorflow"
# The only one that can turn the program of one fit into that of several.
PACKING = "jax"

Function = Callable[..., Any]


class Backend(Protocol):
    """What each backend's module has."""

    VERSION: str

    def compiled(self, function: Function, suits_cpu: bool, is_ours: bool) -> Function:
        """A pure function of arrays, made quick.

        Args:
            suits_cpu: Its layers take the routes that were written for XLA on a CPU.
            is_ours: XLA is known to accept it, which is not so for all code of a user.
        """

    def bound(self, function: Function, *arguments: Any) -> Function:
        """A compiled function, for arguments of just these shapes. Calling it may cost less."""

    def gradient(self, function: Function, values: Sequence[Any]) -> tuple[list[Any], Any]:
        """Differentiate a function that returns an objective and a second result.

        It returns the objective's gradient for each of ``values``, and that second result.
        """

    def barrier(self, x: Any) -> Any:
        """Return ``x``, and keep the compiler from fusing it with what follows."""

    def is_light(self, function: Function, shapes: Sequence[Sequence[int]]) -> bool:
        """Whether a user's function of float32 tensors is known to suit the compiler."""

    def pays_to_compile(self, training: bool) -> bool:
        """Whether a part of a model that is being called now should be compiled by itself."""

    def multiply_adds(self, function: Function, x: Any) -> int:
        """Count the multiply-adds of the convolutions and matrix products in ``function(x)``."""

    def gpu(self) -> str | None:
        """The name of the GPU that it computes on, or None on the CPU."""

    def settle(self, cpu_only: bool) -> None:
        """Choose the device, if it is not too late for that."""

    def is_out_of_memory(self, error: Exception) -> bool:
        """Whether a computation failed for want of the device's memory."""


def name() -> str:
    """The backend that Keras runs on, or will once it is loaded."""
    if "keras" in sys.modules:
        return importlib.import_module("keras").backend.backend()
    return os.environ.get("KERAS_BACKEND") or DEFAULT


def usable(wanted: str | None = None) -> str:
    """The backend that is asked for, or else :func:`name`, if it is installed."""
    backend = wanted or name()
    if backend not in TITLES:
        raise SettingError(
            f"keras_mi cannot compute on Keras's backend {backend!r}. "
            f"Set the environment variable KERAS_BACKEND to one of {', '.join(TITLES)}."
        )
    if backend not in sys.modules and importlib.util.find_spec(backend) is None:
        raise SettingError(f"{TITLES[backend]} is not installed. {how_to_install(backend)}")
    return backend


def cuda_versions() -> list[int]:
    """The CUDA versions whose libraries are installed. 12 and 13 overwrite each other's files."""
    from importlib.metadata import distributions

    return [n for n in (12, 13) if any(distributions(name=f"nvidia-cudnn-cu{n}"))]


def how_to_install(package: str) -> str:
    """A sentence on how to install a package.

    It advises another environment where PyTorch would break the libraries of CUDA 12.
    """
    if (
        package in ("torch", "braindecode")
        and not importlib.util.find_spec("torch")
        and 12 in cuda_versions()
    ):
        return (
            f"Run pip install {package} in another virtual environment. Here, PyTorch's libraries "
            "for the GPU would overwrite those that are installed."
        )
    return f"Run: pip install {package}"


def use(wanted: str | None = None) -> str:
    """Settle this process's backend, which Keras cannot change once it is loaded."""
    backend = usable(wanted)
    if "keras" not in sys.modules:
        os.environ["KERAS_BACKEND"] = backend
    elif backend != name():
        raise SettingError(
            f"Keras already runs on {name()} in this process. To use {TITLES[backend]}, set the "
            f"environment variable KERAS_BACKEND={backend}, and start Python again."
        )
    return backend


def current() -> Backend:
    """The module of the backend that Keras runs on."""
    return _imported(usable())


@cache
@without_collecting()
def _imported(backend: str) -> Backend:
    return cast(Backend, importlib.import_module(f"keras_mi.backends._{backend}"))
