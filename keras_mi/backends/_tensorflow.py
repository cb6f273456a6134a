"""TensorFlow as a :class:`~keras_mi.backends.Backend`."""

import contextlib
import math
from collections.abc import Sequence
from importlib.metadata import distributions
from typing import Any

import tensorflow as tf

from keras_mi.backends import Function

VERSION = tf.__version__
_LIGHT = """
    Placeholder Identity Const NoOp Cast Shape Pack Unpack StridedSlice Slice Split SplitV ConcatV2
    Reshape Squeeze ExpandDims Transpose Tile Pad Range AddV2 AddN Sub Mul RealDiv Neg Abs Square
    Sqrt Rsqrt Pow Exp Log Log1p Maximum Minimum ClipByValue Greater Less SelectV2 Mean Sum
    SquaredDifference StopGradient Relu Elu Sigmoid Tanh Softplus Softmax MatMul BatchMatMulV2"""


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


def _is_within_xla() -> bool:
    # It is an internal, which a later TensorFlow may move. Only speed is lost without it.
    context = getattr(tf.__internal__, "get_enclosing_xla_context", lambda: None)
    return not tf.executing_eagerly() and bool(context())


def barrier(x: Any) -> Any:
    # Only XLA knows the operation, and only XLA needs it. It is an internal too.
    if _is_within_xla():
        with contextlib.suppress(ImportError):
            from tensorflow.compiler.tf2xla.python.xla import optimization_barrier

            return optimization_barrier(x)[0]
    return x


def is_light(function: Function, shapes: Sequence[Sequence[int]]) -> bool:
    with contextlib.suppress(Exception):
        traced = tf.function(function, autograph=False)
        graph = traced.get_concrete_function(*map(tf.TensorSpec, shapes)).graph
        kinds = {operation.type for operation in graph.get_operations()}
        return kinds <= set(_LIGHT.split()) and not graph.captures
    return False


def pays_to_compile(training: bool) -> bool:
    # A single prediction would be done before its compiling. Within XLA, a function of its own
    # makes the gradient a hundred times slower.
    return training if tf.executing_eagerly() else not _is_within_xla()


def multiply_adds(function: Function, x: Any) -> int:
    # TensorFlow's profiler has no count for Einsum, on which Keras's attention rests.
    total = 0
    for step in tf.function(function).get_concrete_function(tf.constant(x)).graph.get_operations():
        shapes = [tensor.shape for tensor in (*step.inputs, *step.outputs)]
        if step.type in ("Conv2D", "Conv3D", "DepthwiseConv2dNative"):
            total += shapes[-1][:-1].num_elements() * shapes[1].num_elements()
        elif "MatMul" in step.type:
            is_turned = step.get_attr("transpose_a" if step.type == "MatMul" else "adj_x")
            total += shapes[-1].num_elements() * shapes[0][-2 if is_turned else -1]
        elif step.type == "Einsum" and len(step.inputs) == 2:
            terms = (
                step.get_attr("equation").decode().partition("->")[0].replace("...", "").split(",")
            )
            sizes = {
                a: n
                for term, shape in zip(terms, shapes, strict=False)
                for a, n in zip(term[::-1], shape[::-1], strict=False)
            }
            total += (
                math.prod(sizes.values())
                * shapes[0][: len(shapes[0]) - len(terms[0])].num_elements()
            )
    return total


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
