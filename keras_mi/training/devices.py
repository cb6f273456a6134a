"""Which processor TensorFlow trains on. No real GPU has been tried."""

import os

from keras_mi.errors import SettingError
from keras_mi.training import runtime

CHOICES = ("cpu", "gpu")


def use_device(device: str | None = None, worker: int | None = None) -> int:
    """Settle this process's device before anything is built; returns how many GPUs it may use.

    A GPU's memory is claimed as it is needed. By default TensorFlow would take all of it.

    Args:
        device: ``"cpu"``, ``"gpu"``, or None for a GPU if there is one.
        worker: The number of this process among several, which take the GPUs in turn.
    """
    if device not in (None, *CHOICES):
        raise SettingError(f"The device is {' or '.join(CHOICES)}, not {device!r}.")
    runtime.prefer_pooled_memory()
    os.environ.setdefault("TF_FORCE_GPU_ALLOW_GROWTH", "true")
    import tensorflow as tf

    present = tf.config.list_physical_devices("GPU")
    gpus = [] if device == "cpu" else present
    if device == "gpu" and not gpus:
        raise SettingError("TensorFlow finds no GPU on this computer. Use --device cpu.")
    own = [gpus[worker % len(gpus)]] if gpus and worker is not None else gpus
    try:
        if own != present:
            tf.config.set_visible_devices(own, "GPU")
        for gpu in own:
            tf.config.experimental.set_memory_growth(gpu, True)
    except RuntimeError as error:  # TensorFlow has started, and keeps the devices that it has
        if device and bool(tf.config.get_visible_devices("GPU")) != (device == "gpu"):
            raise SettingError(
                f"This process has trained on another device. Restart it to use the {device}."
            ) from error
    return len(gpus)
