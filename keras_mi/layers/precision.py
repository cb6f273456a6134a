"""The guard against Keras's mixed precision."""

import keras

from keras_mi.errors import SettingError


def require_full_precision() -> None:
    """Refuse mixed precision, since the statistics and the training step need float32."""
    if (policy := keras.config.dtype_policy().name).startswith("mixed"):
        raise SettingError(
            f"keras_mi's networks cannot run with the precision {policy}. "
            'Call keras.config.set_dtype_policy("float32") before you build or load one.'
        )
