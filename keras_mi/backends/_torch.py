"""PyTorch as a :class:`~keras_mi.backends.Backend`. It runs one operation at a time."""

import os
import zlib
from collections.abc import Sequence
from typing import Any

import torch

from keras_mi.backends import Function

VERSION = str(torch.__version__)


def compiled(function: Function, suits_cpu: bool, is_ours: bool) -> Function:
    import keras

    if gpu():
        torch.backends.cudnn.allow_tf32 = False  # full precision, as on the other backends

    @torch.no_grad()
    def on_tensors(*arguments: Any) -> Any:
        return function(*keras.tree.map_structure(keras.ops.convert_to_tensor, arguments))

    return on_tensors


def bound(function: Function, *arguments: Any) -> Function:
    return function


def gradient(function: Function, values: Sequence[Any]) -> tuple[list[Any], Any]:
    given, values = values, [value.detach().requires_grad_() for value in values]
    # PyTorch's dropout draws from one global generator. Seeded by the weights, which differ in
    # each step, it makes the step a pure function: a fit can then be repeated and resumed.
    weights = torch.cat([value.detach().flatten() for value in values]).cpu().numpy()
    device = values[0].device
    with torch.enable_grad(), torch.random.fork_rng([device] if device.type == "cuda" else []):
        torch.manual_seed(zlib.crc32(weights.tobytes()))
        objective, rest = function(values)
    gradients = list(torch.autograd.grad(objective, values, materialize_grads=True))
    for original, value in zip(given, values, strict=True):
        if value.data_ptr() != original.data_ptr():  # a module has limited it: weight.data = ...
            original.data.copy_(value.data)
    return gradients, rest


def barrier(x: Any) -> Any:
    return x


def is_light(function: Function, shapes: Sequence[Sequence[int]]) -> bool:
    return False


def pays_to_compile(training: bool) -> bool:
    return False


def multiply_adds(function: Function, x: Any) -> int:
    from torch.nn.attention import SDPBackend, sdpa_kernel
    from torch.utils.flop_counter import FlopCounterMode

    # The counter cannot see into the fused kernels of attention, which gradients rule out.
    with (
        torch.enable_grad(),
        sdpa_kernel(SDPBackend.MATH),
        FlopCounterMode(display=False) as counter,
    ):
        function(torch.as_tensor(x))
    return counter.get_total_flops() // 2


def gpu() -> str | None:
    import keras

    device = keras.ops.zeros(()).device
    if device.type == "cuda":
        return torch.cuda.get_device_name(device)
    return None if device.type == "cpu" else f"GPU ({device.type})"


def settle(cpu_only: bool) -> None:
    if cpu_only:
        os.environ["KERAS_TORCH_DEVICE"] = "cpu"  # Keras reads it when it loads


def is_out_of_memory(error: Exception) -> bool:
    return isinstance(error, torch.OutOfMemoryError)
