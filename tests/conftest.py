import gc
import ipaddress
import os
import random
import socket
from contextlib import contextmanager
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import settings

from keras_mi._util.files import FIGURE_SUFFIXES
from keras_mi.training import runtime

runtime.prepare_worker(threads=1, backend="tensorflow")
# Tracing makes millions of lasting objects, among which Python would seek garbage in vain.
gc.set_threshold(100_000, 20, 100)
# MOABB would otherwise ask its mirror even for files that are on disk.
os.environ["MOABB_DOWNLOAD_PROVIDER"] = "upstream"
# LSL would otherwise look for streams by multicast.
os.environ["LSLAPICFG"] = str(Path(__file__).parents[1] / "benchmarks" / "lsl_loopback.cfg")
settings.register_profile("quick", derandomize=True, database=None, deadline=None, max_examples=25)
settings.load_profile("quick")


@pytest.hookimpl(tryfirst=True)
def pytest_runtest_setup():
    """Keras takes its default seeds from ``random``, so a test's weights are the same each time."""
    random.seed(0)
    np.random.seed(0)


def pytest_sessionfinish():
    """pytest and Python would each search gigabytes of traced graphs for garbage, and then exit."""
    gc.freeze()


@pytest.fixture(autouse=True)
def loopback_only(monkeypatch):
    """Fail any test that looks up a host other than this computer."""
    resolve = socket.getaddrinfo

    def guarded(host, *args, **kwargs):
        try:
            local = host in (None, "localhost") or ipaddress.ip_address(host).is_loopback
        except ValueError:
            local = False
        if not local:
            pytest.fail(f"The test tried to reach {host}")
        return resolve(host, *args, **kwargs)

    monkeypatch.setattr(socket, "getaddrinfo", guarded)
    monkeypatch.setenv("no_proxy", "127.0.0.1")


@pytest.fixture
def eagerly():
    """For a few steps of a network, compiling would take longer than the steps."""
    import tensorflow as tf

    tf.config.run_functions_eagerly(True)
    yield
    tf.config.run_functions_eagerly(False)


@pytest.fixture
def in_process(request, tmp_path, monkeypatch):
    """Commands run in an empty folder and without workers, which have tests of their own.

    A report's figures are made, but only a test with the mark ``renders`` waits for their pixels.
    """
    from keras_mi.runs.executors import workers
    from tests import small

    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(workers, "start", lambda *_: small.InProcess())
    if not request.node.get_closest_marker("renders"):
        blank = dict.fromkeys(FIGURE_SUFFIXES, b"not rendered")
        monkeypatch.setattr("keras_mi.suite.result.figure_files", lambda figure: blank)


@pytest.fixture
def few_tables(monkeypatch):
    """The suite's page has only the main tables. One test draws all of them."""
    from keras_mi.suite import reporting, scripts

    few = SimpleNamespace(table_of=scripts.table_of, script_names=reporting.MAIN_TABLES.values)
    monkeypatch.setattr(reporting, "scripts", few)


@pytest.fixture
def interrupted(monkeypatch):
    """Press Ctrl-C after so many training steps in all; gives the list of the steps made.

    Every step ends in a checkpoint, as one of a minute would.
    """
    from keras_mi.training import checkpoint
    from keras_mi.training.trainer import Trainer

    @contextmanager
    def pressing(after=()):
        steps, due, step = [], set(np.atleast_1d(after)), Trainer.step

        def counted(*arguments):
            if len(steps) in due:
                due.remove(len(steps))
                raise KeyboardInterrupt
            steps.append(step(*arguments))
            return steps[-1]

        with monkeypatch.context() as patch:
            patch.setattr(Trainer, "step", counted)
            patch.setattr(checkpoint, "_LONGEST_GAP", 0)
            yield steps

    return pressing


def _real(folder):
    root = Path(os.environ.get("MNE_DATA", "no-such-folder"))
    if not (root / folder).exists():
        pytest.skip(f"needs {folder} under MNE_DATA")
    return root


@pytest.fixture
def real_physionet():
    return _real("MNE-eegbci-data/files/eegmmidb/1.0.0/S001/S001R14.edf")


@pytest.fixture
def real_2b():
    return _real("MNE-bnci-data/~bci/database/004-2014/B04E.mat")
