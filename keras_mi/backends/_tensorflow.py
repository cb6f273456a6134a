"""TensorFlow as a :class:`~keras_mi.backends.Backend`."""

import contextlib
from collections.abc import Sequence
from importlib.metadata import distributions
from typing import Any

import tensorflow as tf

from keras_mi.backends import Function

VERSION = tf.__version__


def compiled(function: Function, suits_cpu: bool, is_ours: bool) -> Function:
    if gpu():
        # Rounded to TF32, the products behind BatchNorm's statistics move gradients by percents.
        tf.config.experimental.enable_tensor_float_32_execution(False)
    # On a CPU, XLA is slower than TensorFlow's own stock convolutions. Apple's GPUs have no XLA.
    xla = is_ours and (not _is_metal() if gpu() else suits_cpu)
    return tf.function(function, jit_compile=xla, autograph=False)


def _is_metal() -> bool:
    return any(True for _ in distributions(name="tensorflow-metal"))


def bound(function: Any, *arguments: Any) -> Function:
    # Looking the trace up anew from hundreds of variables would take milliseconds.
    if tf.config.functions_run_eagerly():
        return function
    specs = (tf.constant(a) if hasattr(a, "__array_interface__") else a for a in arguments)
    return function.get_concrete_function(*specs)


def gradient(function: Function, values: Sequence[Any]) -> tuple[list[Any], Any]:
    with tf.GradientTape() as tape:
        tape.watch(values)
        objective, rest = function(values)
    return tape.gradient(objective, values, unconnected_gradients="zero"), rest


def barrier(x: Any) -> Any:
    try:
        # Only XLA knows the operation, and only XLA needs it.
        if tf.executing_eagerly() or not tf.__internal__.get_enclosing_xla_context():
            return x
        from tensorflow.compiler.tf2xla.python.xla import optimization_barrier
    except (AttributeError, ImportError):
        # Both are internals, which a later TensorFlow may move. Only speed is lost without them.
        return x
    return optimization_barrier(x)[0]


def gpu() -> str | None:
    if not (gpus := tf.config.get_visible_devices("GPU")):
        return None
    return tf.config.experimental.get_device_details(gpus[0]).get("device_name", "GPU")


def settle(cpu_only: bool) -> None:
    with contextlib.suppress(RuntimeError):  # it has started, and keeps the devices that it has
        if cpu_only:
            tf.config.set_visible_devices([], "GPU")


def is_out_of_memory(error: Exception) -> bool:
    return isinstance(error, tf.errors.ResourceExhaustedError)
