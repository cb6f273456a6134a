"""Times braindecode. It runs in an environment of its own: ``python -m benchmarks.peer``."""

import json
import sys
from importlib.metadata import version

from benchmarks.timing import (
    BATCH,
    CLASSES,
    SAMPLES,
    SFREQ,
    UPDATES_AN_EPOCH,
    milliseconds_per_trial,
)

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


def measure(name: str, channels: int, device: str = "cpu") -> dict[str, object]:
    """A bare PyTorch training step, without skorch's overhead and with its data on the device."""
    import braindecode.models
    import torch

    size = {"n_chans": channels, "n_outputs": CLASSES, "n_times": SAMPLES, "sfreq": SFREQ}
    model = getattr(braindecode.models, CLASSES_BY_MODEL[name])(**size, **_OPTIONS.get(name, {}))
    optimizer = torch.optim.Adam(model.to(device).train().parameters())
    x = torch.randn(BATCH, channels, SAMPLES, device=device)
    labels = torch.arange(BATCH, device=device) % CLASSES
    updates = 1 if device == "cpu" else UPDATES_AN_EPOCH

    def steps() -> None:
        for _ in range(updates):
            optimizer.zero_grad()
            loss = torch.nn.functional.cross_entropy(model(x), labels)
            loss.backward()
            optimizer.step()
        loss.item()  # waits for the device

    return {
        "braindecode": milliseconds_per_trial(steps) / updates,
        "versions": {package: version(package) for package in ("braindecode", "torch")},
    }


if __name__ == "__main__":
    print(json.dumps(measure(sys.argv[1], int(sys.argv[2]), *sys.argv[3:])))
