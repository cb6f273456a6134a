"""This checkout's training step against another's, with both running and taking turns."""

import subprocess
import sys
import tarfile
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from math import inf
from pathlib import Path

from benchmarks.timing import in_turns

ROOT = Path(__file__).parents[1]
# For each line that it reads, it prints the seconds of a step: one that compiles, or a later one.
_STEPPER = """
import sys
from timeit import timeit
from benchmarks import probes
probes.runtime.prefer_thrifty_memory()
from keras_mi.training import architecture
name, channels = sys.argv[1], int(sys.argv[2])
trials, step = probes.noise(64, channels), lambda: trainer.step(trials.data, trials.labels)
for line in sys.stdin:
    if line.strip() == "compile":
        architecture._shared.cache_clear()
        trainer = probes._trainer(name, channels)
    else:
        step()
    print(timeit(step, number=1), flush=True)
"""


@contextmanager
def checked_out(revision: str) -> Iterator[Path]:
    """The files of a git commit, in a temporary folder."""
    with tempfile.TemporaryDirectory() as folder:
        archive = Path(folder, "files.tar")
        subprocess.run(["git", "archive", "-o", archive, revision], cwd=ROOT, check=True)
        with tarfile.open(archive) as files:
            files.extractall(folder, filter="data")
        yield Path(folder)


def _ask(stepper: subprocess.Popen[str], what: str) -> float:
    assert stepper.stdin
    assert stepper.stdout
    print(what, file=stepper.stdin, flush=True)
    return float(stepper.stdout.readline())


def compared(other: Path, name: str, channels: int) -> dict[str, float]:
    """How many times as long a step, and its compiling, take here."""
    command, pipe = [sys.executable, "-c", _STEPPER, name, str(channels)], subprocess.PIPE
    with ExitStack() as stack:
        steppers = [
            stack.enter_context(
                subprocess.Popen(command, cwd=cwd, stdin=pipe, stdout=pipe, text=True)
            )
            for cwd in (other, ROOT)
        ]
        least = [inf, inf]
        for _ in range(3):  # one compiling is a noisy figure, so a difference is measured again
            least = [
                min(old, _ask(one, "compile")) for old, one in zip(least, steppers, strict=True)
            ]
            if abs(least[1] / least[0] - 1) < 0.1:
                break
        before, now = in_turns([partial(_ask, one, "step") for one in steppers], budget=3)
    return {"step": now / before, "compiling": least[1] / least[0]}
