"""This checkout's training step against another's, with both running and taking turns."""

import subprocess
import sys
import tarfile
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from pathlib import Path

from benchmarks.timing import in_turns

ROOT = Path(__file__).parents[1]
# It prints the seconds of the first step, and those of one more for each line that it reads.
_STEPPER = """
import sys
from timeit import timeit
from benchmarks import probes
probes.runtime.prefer_thrifty_memory()
trainer, trials = probes._trainer(sys.argv[1], int(sys.argv[2])), probes.noise(64, int(sys.argv[2]))
step = lambda: trainer.step(trials.data, trials.labels)
print(timeit(step, number=1), flush=True)
for line in sys.stdin:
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


def _answer(stepper: subprocess.Popen[str], asks: bool = True) -> float:
    assert stepper.stdin
    assert stepper.stdout
    if asks:
        print(file=stepper.stdin, flush=True)
    return float(stepper.stdout.readline())


def compared(other: Path, name: str, channels: int) -> dict[str, float]:
    """How many times as long a step, and its compiling, take here."""
    command, pipe = [sys.executable, "-c", _STEPPER, name, str(channels)], subprocess.PIPE
    steppers, compiling = [], []
    with ExitStack() as stack:
        for folder in (other, ROOT):
            stepper = subprocess.Popen(command, cwd=folder, stdin=pipe, stdout=pipe, text=True)
            steppers.append(stack.enter_context(stepper))
            compiling.append(_answer(stepper, asks=False))
        before, now = in_turns([partial(_answer, one) for one in steppers], budget=4)
    return {"step": now / before, "compiling": compiling[1] / compiling[0]}
