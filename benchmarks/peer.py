"""Times braindecode. It runs in an environment of its own: ``python -m benchmarks.peer``."""

import json
import sys
from importlib.metadata import version

from benchmarks.timing import BATCH, CLASSES, SAMPLES, SFREQ, milliseconds_per_trial

CLASSES_BY_MODEL = {
    "eegnet": "EEGNet",
    "eeg_inception": "EEGInceptionERP",
    "conformer": "EEGConformer",
    "shallow_convnet": "ShallowFBCSPNet",
    "deep_convnet": "Deep4Net",
    "eeg_tcnet": "EEGTCNet",
    "atcnet": "ATCNet",
    "eegnex": "EEGNeX",
    "fbcnet": "FBCNet",
}
# Where braindecode's default is not the size that we build.
_OPTIONS = {"eeg_tcnet": {"kern_length": 32}}


def measure(name: str, channels: int) -> dict[str, object]:
    """A bare PyTorch training step, without skorch's overhead."""
    import braindecode.models
    import torch

    size = {"n_chans": channels, "n_outputs": CLASSES, "n_times": SAMPLES, "sfreq": SFREQ}
    model = getattr(braindecode.models, CLASSES_BY_MODEL[name])(**size, **_OPTIONS.get(name, {}))
    optimizer = torch.optim.Adam(model.train().parameters())
    x, labels = torch.randn(BATCH, channels, SAMPLES), torch.arange(BATCH) % CLASSES

    def step() -> None:
        optimizer.zero_grad()
        torch.nn.functional.cross_entropy(model(x), labels).backward()
        optimizer.step()

    return {
        "braindecode": milliseconds_per_trial(step),
        "versions": {package: version(package) for package in ("braindecode", "torch")},
    }


if __name__ == "__main__":
    print(json.dumps(measure(sys.argv[1], int(sys.argv[2]))))
