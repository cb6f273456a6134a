"""Whole commands, with real worker processes and a real Dask cluster on this computer."""

import os
import signal
import subprocess
import sys
import time
from contextlib import closing
from pathlib import Path

import psutil
import pytest

from keras_mi.runs.executors.local import LocalPool
from keras_mi.runs.executors.tasks import GRACE_SECONDS, Outcome
from keras_mi.runs.records import Store

ROOT = Path(__file__).parents[2]
SCRIPT = (
    # Tests that are started in the background inherit Ctrl-C as ignored.
    "import signal; signal.signal(signal.SIGINT, signal.default_int_handler);"
    "from keras_mi.cli import reproduce; from tests.small import SLOW as T; exit(reproduce(T, 's'))"
)
pytestmark = pytest.mark.xdist_group("processes")


def start(out, *flags):
    command = [sys.executable, "-c", SCRIPT, "--out", str(out), *flags]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
    return subprocess.Popen(command, cwd=ROOT, start_new_session=True, **pipes)


def finish(process):
    output = process.communicate(timeout=400)[0]
    assert process.returncode == 0, output
    return output


def wait_for(condition):
    deadline = time.monotonic() + 300
    while not (value := condition()):
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(0.05)
    return value


def outcome(out):
    records = Store(out / "records").records()
    return (out / "table.csv").read_text(), {r.key: (r.test, r.curves) for r in records}


def alive(processes):
    return [p for p in processes if p.is_running() and p.status() != psutil.STATUS_ZOMBIE]


@pytest.fixture(scope="module")
def serial(tmp_path_factory):
    out = tmp_path_factory.mktemp("serial")
    output = finish(start(out, "--jobs", "1"))
    assert "left" in output
    first, _, rest = output.partition("\n")
    assert first.startswith("Using TensorFlow on the CPU.")
    assert not any(noise in rest.lower() for noise in ("tensorflow", "xla", "cuda", "warning"))
    return outcome(out)


@pytest.mark.slow
def test_a_killed_run_leaves_no_worker_and_goes_on_to_the_same_table(tmp_path, serial):
    process = start(tmp_path, "--jobs", "1")
    # Compiling takes so long that the first epoch ends in a checkpoint.
    wait_for(lambda: list(tmp_path.glob("checkpoints/*/*.checkpoint")))
    workers = psutil.Process(process.pid).children(recursive=True)
    process.kill()
    process.communicate()
    wait_for(lambda: not alive(workers))
    assert not (tmp_path / "table.csv").exists()

    (done,) = tmp_path.glob("records/*.json")  # LDA's, which is the cheaper row
    written, output = done.stat().st_mtime_ns, finish(start(tmp_path, "--jobs", "2"))
    assert "from an earlier run" in output
    assert "going on from its checkpoint" in output
    assert done.stat().st_mtime_ns == written
    assert not (tmp_path / "checkpoints").exists()
    assert outcome(tmp_path) == serial


@pytest.mark.slow
def test_ctrl_c_leaves_no_process(tmp_path):
    process = start(tmp_path, "--jobs", "2")
    parent = psutil.Process(process.pid)
    # Two workers, one of which is still loading, and Python's resource tracker.
    wait_for(lambda: sum(child.memory_info().rss > 5e7 for child in parent.children()) == 2)
    time.sleep(0.5)
    workers = parent.children(recursive=True)
    os.killpg(process.pid, signal.SIGINT)
    output = process.communicate(timeout=100)[0]
    assert process.returncode == 130
    assert "Stopped" in output
    assert "Traceback" not in output
    wait_for(lambda: not alive(workers))


@pytest.mark.slow
def test_a_cluster_survives_losing_a_worker_and_equals_the_serial_run(tmp_path, serial):
    distributed = pytest.importorskip("distributed")
    # The workers get an empty folder, and cannot import the table's module.
    (tmp_path / "elsewhere").mkdir()
    options = {"host": "127.0.0.1", "dashboard_address": None, "n_workers": 0}
    options["scheduler_kwargs"] = {"dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(**options) as cluster:
        command = [sys.executable, "-m", "distributed.cli.dask_worker", cluster.scheduler_address]
        command += ["--host", "127.0.0.1", "--nthreads", "1", "--no-nanny", "--no-dashboard"]
        command += ["--dashboard-address", "127.0.0.1:0"]
        workers = {
            name: subprocess.Popen([*command, "--name", name], cwd=tmp_path / "elsewhere")
            for name in ("one", "two")
        }
        try:
            wait_for(lambda: len(cluster.scheduler.workers) == 2)
            process = start(tmp_path / "out", "--scheduler", cluster.scheduler_address)
            wait_for(lambda: list(tmp_path.glob("out/records/*.kmi")))
            busy = wait_for(lambda: [w for w in cluster.scheduler.workers.values() if w.processing])
            workers[busy[0].name].kill()
            finish(process)
            assert len(cluster.scheduler.workers) == 1
        finally:
            for worker in workers.values():
                worker.kill()
                worker.wait()
    assert outcome(tmp_path / "out") == serial


class Exit:
    """A task that takes its process down on being received."""

    def __reduce__(self):
        return os._exit, (7,)


def test_a_crashed_process_fails_only_its_own_task():
    with closing(LocalPool(1)) as pool:
        crashed, fine = (e for _, e in pool.run([Exit(), callable]) if isinstance(e, Outcome))
    assert "exit code 7" in crashed.error
    assert fine == Outcome(True)


def test_a_task_that_overstays_the_deadline_is_ended():
    with closing(LocalPool(1)) as pool:
        pool.deadline = time.time() - GRACE_SECONDS + 1
        events = [event for _, event in pool.run([lambda progress: time.sleep(3600)])]
    assert not any(isinstance(event, Outcome) for event in events)


@pytest.mark.slow
def test_a_script_without_a_guard_trains_with_a_step_of_its_own(tmp_path):
    (tmp_path / "mine.py").write_text(
        "from dataclasses import dataclass, replace\n"
        "import keras_mi\n"
        "from keras_mi.signal import Step\n"
        "from tests import small\n"
        "@dataclass(frozen=True)\n"
        "class Negated(Step):\n"
        "    def transform(self, trials, state):\n"
        "        return trials.with_data(-trials.data)\n"
        "print('started')\n"
        "table = replace(small.TABLE, pipeline=[Negated(), *small.PIPELINE])\n"
        "result = keras_mi.reproduce(table, folds=1, jobs=1, device='cpu', quiet=True)\n"
        "print(*result.classifiers, result.failed)\n"
    )
    options = {"cwd": tmp_path, "env": os.environ | {"PYTHONPATH": str(ROOT)}, "text": True}
    done = subprocess.run([sys.executable, "mine.py"], capture_output=True, **options)
    assert (done.stdout, done.stderr) == ("started\nsimulated/eegnet/fold1 False\n", "")
    assert "started" not in (tmp_path / "runs" / "small" / "workers.log").read_text()
