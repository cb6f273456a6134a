"""JAX as a :class:`~keras_mi.backends.Backend`."""

import math
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import jax
from jax.extend.core import jaxprs_in_params
from platformdirs import user_cache_path

from keras_mi.backends import Function

VERSION = jax.__version__
_CACHE_BYTES = 2**31


def compiled(function: Function, suits_cpu: bool, is_ours: bool) -> Function:
    if gpu() and not jax.config.values["jax_compilation_cache_dir"]:
        # On a GPU, compiling can take longer than training.
        jax.config.update("jax_compilation_cache_dir", str(user_cache_path("keras_mi") / "jax"))
        jax.config.update("jax_compilation_cache_max_size", _CACHE_BYTES)

    def precise(*arguments: Any) -> Any:
        # Rounded to TF32, the products behind BatchNorm's statistics move gradients by percents.
        with jax.default_matmul_precision("highest"):
            return function(*arguments)

    return jax.jit(precise)


def bound(function: Function, *arguments: Any) -> Function:
    return function


def gradient(function: Function, values: Sequence[Any]) -> tuple[list[Any], Any]:
    return jax.grad(function, has_aux=True)(values)


def barrier(x: Any) -> Any:
    return jax.lax.optimization_barrier(x)


def is_light(function: Function, shapes: Sequence[Sequence[int]]) -> bool:
    with suppress(Exception):
        jax.eval_shape(function, *(jax.ShapeDtypeStruct(shape, "float32") for shape in shapes))
        return True
    return False


def pays_to_compile(training: bool) -> bool:
    # Keras compiles whole steps anyway, and JAX cannot take our gradients from outside a program.
    return False


def multiply_adds(function: Function, x: Any) -> int:
    def of(program: Any) -> int:
        total = 0
        for step in program.eqns:
            shapes = [v.aval.shape for v in step.invars]
            outputs = math.prod(step.outvars[0].aval.shape)
            if step.primitive.name == "dot_general":
                total += outputs * math.prod(
                    shapes[0][axis] for axis in step.params["dimension_numbers"][0][0]
                )
            elif step.primitive.name == "conv_general_dilated":
                total += (
                    outputs
                    * math.prod(shapes[1])
                    // shapes[1][step.params["dimension_numbers"].rhs_spec[0]]
                )
            total += step.params.get("length", 1) * sum(map(of, jaxprs_in_params(step.params)))
        return total

    return of(jax.make_jaxpr(function)(x).jaxpr)


def side_by_side(function: Function) -> Function:
    """The function for several fits at once, whose arrays are stacked along a first axis."""
    return jax.vmap(function)


def gpu() -> str | None:
    device = jax.devices()[0]
    return None if device.platform == "cpu" else device.device_kind


def settle(cpu_only: bool) -> None:
    if cpu_only:
        jax.config.update("jax_platforms", "cpu")


def is_out_of_memory(error: Exception) -> bool:
    said = str(error).lower()
    return "resource_exhausted" in said or "out of memory" in said
