"""How long a short ``keras-mi predict`` takes, beside importing TensorFlow and Keras."""

import json
import subprocess
import sys
import tempfile
from pathlib import Path
from statistics import median
from timeit import timeit

from keras_mi import datasets

WEIGHTS = ("recommended_hands", "msei_enet_bciiv2b", "recommended_bciiv2b")
TURNS = 3


def seconds(*arguments: str) -> float:
    """A fresh Python process, from its start to its end."""
    command = [sys.executable, *arguments]
    return timeit(lambda: subprocess.run(command, capture_output=True, check=True), number=1)


def main() -> None:
    """Time the commands in turns, since the machine's speed drifts."""
    with tempfile.TemporaryDirectory() as folder:
        recording = str(Path(folder) / "short.edf")
        datasets.simulate(recording)
        commands: dict[str, tuple[str, ...]] = {"import": ("-c", "import tensorflow, keras")}
        commands |= {name: ("-m", "keras_mi", "predict", name, recording) for name in WEIGHTS}
        turns = [{name: seconds(*words) for name, words in commands.items()} for _ in range(TURNS)]
    print(json.dumps({"start_seconds": {n: median(turn[n] for turn in turns) for n in commands}}))


if __name__ == "__main__":
    main()
