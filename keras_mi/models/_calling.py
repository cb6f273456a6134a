"""Calling a user's builder, which may be written for Keras or for PyTorch."""

import inspect
import random
import sys
import threading
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from typing import Any

_seeding = threading.Lock()


def call(
    builder: Any,
    n_channels: int,
    n_times: int,
    n_classes: int,
    sfreq: float,
    options: Mapping[str, Any],
    channel_names: Sequence[str] | None = None,
) -> Any:
    """It gets the sizes by name if it has these names, and else in this order."""
    asked = inspect.signature(builder).parameters
    offered = {"sfreq": sfreq, "channel_names": channel_names}
    more = {name: value for name, value in offered.items() if name in asked}
    counts = {"n_channels": n_channels, "n_times": n_times, "n_classes": n_classes}
    if set(counts) <= set(asked):
        return builder(**counts, **more, **options)
    return builder(*counts.values(), **more, **options)


def is_torch(network: Any) -> bool:
    """Whether it is PyTorch's own kind. On that backend, Keras's layers are modules too."""
    torch, keras = sys.modules.get("torch"), sys.modules.get("keras")
    is_keras = keras is not None and isinstance(network, keras.layers.Layer)
    return torch is not None and isinstance(network, torch.nn.Module) and not is_keras


@contextmanager
def seeded(seed: int | None) -> Iterator[None]:
    """Keras takes the seeds of initial weights and of dropout from Python's generator."""
    with _seeding, ExitStack() as stack:
        stack.callback(random.setstate, random.getstate())
        random.seed(seed)
        if torch := sys.modules.get("torch"):
            stack.enter_context(torch.random.fork_rng([]))
            torch.default_generator.manual_seed(random.Random(seed).getrandbits(32))
        yield
