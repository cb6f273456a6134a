"""The networks of the library braindecode, as ``braindecode:CTNet``."""

import difflib
import inspect
import warnings
from dataclasses import dataclass
from importlib.util import find_spec
from typing import Any

from keras_mi._util import electrodes
from keras_mi.backends import how_to_install
from keras_mi.errors import SettingError

PREFIX = "braindecode"


@dataclass(frozen=True)
class Builder:
    """A user's builder, as it were, for the network of this name."""

    name: str

    def __post_init__(self) -> None:
        self.kind()

    def kind(self) -> Any:
        """Look up the network's class in braindecode."""
        if not (find_spec("torch") and find_spec(PREFIX)):
            raise SettingError(f"This needs braindecode and PyTorch. {how_to_install(PREFIX)}")
        with warnings.catch_warnings(action="ignore"):  # of networks that nobody has asked for
            from braindecode import models

        known = {
            name: kind
            for name, kind in vars(models).items()
            if isinstance(kind, type) and issubclass(kind, models.EEGModuleMixin)
        }
        if self.name not in known:
            near = difflib.get_close_matches(self.name, known, 3, 0.4)
            hint = f" The nearest are {', '.join(near)}." if near else ""
            raise SettingError(f"braindecode has no network {self.name!r}.{hint}")
        return known[self.name]

    def __call__(
        self,
        n_channels: int,
        n_times: int,
        n_classes: int,
        sfreq: float,
        channel_names: Any = None,
        **options: Any,
    ) -> Any:
        sizes = {"n_chans": n_channels, "n_times": n_times, "n_outputs": n_classes, "sfreq": sfreq}
        if channel_names and (places := _placed(channel_names, sfreq)):
            sizes["chs_info"] = places
        taken = inspect.signature(self.kind()).parameters
        return self.kind()(**{k: v for k, v in sizes.items() if k in taken} | options)


def _placed(names: Any, sfreq: float) -> Any:
    """Some networks want to know where each electrode is."""
    import mne

    montage = electrodes.montage()
    if not set(names) <= set(montage.ch_names):
        return None
    return mne.create_info(list(names), sfreq, "eeg").set_montage(montage)["chs"]
