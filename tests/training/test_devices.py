"""With TensorFlow's list of devices mocked: no real GPU has been tried."""

from types import SimpleNamespace

import pytest
import tensorflow as tf

from keras_mi.errors import SettingError
from keras_mi.training.devices import use_device


@pytest.fixture
def machine(monkeypatch):
    state = SimpleNamespace(present=["first", "second"], visible=None, growing=[])
    monkeypatch.setattr(tf.config, "list_physical_devices", lambda kind: state.present)
    monkeypatch.setattr(
        tf.config, "set_visible_devices", lambda d, _: vars(state).update(visible=d)
    )
    growth = lambda gpu, on: state.growing.extend([gpu] * on)  # noqa: E731
    monkeypatch.setattr(tf.config.experimental, "set_memory_growth", growth)
    return state


@pytest.mark.parametrize(("worker", "own"), [(0, "first"), (1, "second"), (2, "first")])
def test_workers_take_the_gpus_in_turn_and_their_memory_as_needed(machine, worker, own):
    assert use_device(None, worker) == 2
    assert (machine.visible, machine.growing) == ([own], [own])


def test_the_cpu_hides_every_gpu(machine):
    assert use_device("cpu", 0) == 0
    assert (machine.visible, machine.growing) == ([], [])


def test_a_gpu_that_is_not_there_is_a_named_error(machine):
    machine.present = []
    assert use_device() == 0
    with pytest.raises(SettingError, match="finds no GPU"):
        use_device("gpu")
