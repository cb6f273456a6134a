"""Process-wide settings, which the backends read when they start."""

import ctypes
import os
import platform
from importlib.metadata import PackageNotFoundError, version

from keras_mi import backends

# XLA ends the process on a flag that it does not know, so only tried versions are given one.
_KNOW_THE_VECTOR_FLAG = {"tensorflow": ("2.21.", "2.22."), "jax": ("0.10.",)}
# TensorFlow's two, PyTorch's, and JAX's.
_THREADS = "TF_NUM_INTRAOP_THREADS", "TF_NUM_INTEROP_THREADS", "OMP_NUM_THREADS", "PJRT_NPROC"
# The settings M_TRIM_THRESHOLD, M_MMAP_MAX and M_ARENA_MAX of glibc's allocator.
_NEVER_GIVE_BACK = {-1: -1, -4: 0, -8: 1}


def prefer_thrifty_memory() -> None:
    """Reuse large buffers, and claim a GPU's memory as needed, unless the user chose otherwise.

    By default TensorFlow asks the system for its buffers anew in every step, and page faults
    then take longer than the arithmetic. It and JAX would also take most of a GPU at once.
    """
    os.environ.setdefault("TF_CPU_ALLOCATOR_USE_BFC", "true")
    os.environ.setdefault("TF_FORCE_GPU_ALLOW_GROWTH", "true")
    os.environ.setdefault("XLA_PYTHON_CLIENT_PREALLOCATE", "false")


def keep_freed_memory() -> None:
    """Have the C library keep freed memory, for which JAX has no setting on a CPU.

    Page faults otherwise take a third of a large step there. This call must precede the first
    thread, which would get a heap of its own that ignores it.
    """
    if platform.libc_ver()[0] == "glibc":
        for setting, value in _NEVER_GIVE_BACK.items():
            ctypes.CDLL(None).mallopt(setting, value)


def prefer_wide_vectors(backend: str) -> None:
    """Have XLA use 512-bit vectors where the processor has them, unless the user has set flags."""
    try:
        tried = version(backend).startswith(_KNOW_THE_VECTOR_FLAG.get(backend, ()))
    except PackageNotFoundError:  # installed under another name, such as tensorflow-cpu
        return
    if tried:
        os.environ.setdefault("XLA_FLAGS", "--xla_cpu_prefer_vector_width=512")


def prepare_worker(threads: int, backend: str | None = None) -> None:
    """Settings for a process that only runs folds. They must precede the backend's start."""
    prefer_thrifty_memory()
    prefer_wide_vectors(backend := backends.use(backend))
    if backend == "jax":
        keep_freed_memory()
    os.environ.setdefault("TF_CPP_MIN_LOG_LEVEL", "3")
    os.environ.update(dict.fromkeys(_THREADS, str(threads)))
