"""Process-wide settings for TensorFlow."""

import os
from importlib.metadata import PackageNotFoundError, version

from keras_mi.errors import SettingError


def prefer_pooled_memory() -> None:
    """Have TensorFlow reuse its large buffers, unless the user has chosen otherwise.

    By default it asks the system for them anew in every step, and page faults then take longer
    than the arithmetic. It reads the setting when it first allocates.
    """
    os.environ.setdefault("TF_CPU_ALLOCATOR_USE_BFC", "true")


def prefer_wide_vectors() -> None:
    """Have XLA use 512-bit vectors where the processor has them, unless the user has set flags.

    XLA ends the process on a flag that it does not know, so only tried versions are given it.
    """
    try:
        tried = version("tensorflow").startswith(("2.21.", "2.22."))
    except PackageNotFoundError:  # installed under another name, such as tensorflow-cpu
        return
    if tried:
        os.environ.setdefault("XLA_FLAGS", "--xla_cpu_prefer_vector_width=512")


def require_tensorflow() -> None:
    """Training and prediction are compiled with TensorFlow, whatever else Keras can run on."""
    import keras

    if (backend := keras.backend.backend()) != "tensorflow":
        raise SettingError(
            f"keras_mi trains and predicts with TensorFlow, but Keras is set to {backend}. Set the "
            "environment variable KERAS_BACKEND=tensorflow, and start Python again."
        )


def prepare_worker(threads: int) -> None:
    """Settings for a process that only runs folds. They must precede TensorFlow's start."""
    prefer_pooled_memory()
    prefer_wide_vectors()
    os.environ.setdefault("TF_CPP_MIN_LOG_LEVEL", "3")
    os.environ.setdefault("TF_FORCE_GPU_ALLOW_GROWTH", "true")
    os.environ["KERAS_BACKEND"] = "tensorflow"
    for name in ("TF_NUM_INTRAOP_THREADS", "TF_NUM_INTEROP_THREADS", "OMP_NUM_THREADS"):
        os.environ[name] = str(threads)
