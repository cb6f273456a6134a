"""With NVIDIA's driver and the backend's answer mocked: no real GPU has been tried."""

import os
import subprocess
from types import SimpleNamespace

import pytest

from keras_mi.backends import _tensorflow
from keras_mi.errors import SettingError
from keras_mi.training import devices
from keras_mi.training.devices import use_device


@pytest.fixture
def machine(monkeypatch):
    state = SimpleNamespace(stdout="GPU-a, Big Card, 81559\nGPU-b, Big Card, 81559\n", gpu=None)
    monkeypatch.setattr(subprocess, "run", lambda *a, **k: state)
    monkeypatch.setattr(_tensorflow, "gpu", lambda: state.gpu)
    monkeypatch.setattr(devices.platform, "system", lambda: "Linux")
    monkeypatch.setattr(os, "environ", {})
    monkeypatch.setattr(devices.backends, "cuda_versions", list)
    return state


@pytest.mark.parametrize(("worker", "own"), [(0, "GPU-a"), (1, "GPU-b"), (2, "GPU-a")])
def test_workers_take_the_gpus_in_turn(machine, worker, own):
    machine.gpu = "Big Card"
    assert str(use_device(worker=worker)) == "Using TensorFlow on 2 GPUs: Big Card."
    assert os.environ["CUDA_VISIBLE_DEVICES"] == own


@pytest.mark.parametrize(
    ("backend", "installed", "remedy"),
    [
        ("jax", [], "jax[cuda13]"),
        ("jax", [12], "jax[cuda12]"),
        ("tensorflow", [13], "--backend jax"),
        ("torch", [12], "--backend jax"),
        ("jax", [12, 13], "new virtual environment"),
    ],
)
def test_no_remedy_mixes_two_versions_of_cuda(backend, installed, remedy, machine, monkeypatch):
    monkeypatch.setattr(devices.backends, "cuda_versions", lambda: installed)
    assert remedy in devices.Hardware(backend, cards=devices.nvidia_cards()).remedy()


def test_a_card_that_the_backend_cannot_use_is_named_with_the_remedy(machine):
    assert str(use_device()).endswith(
        'this computer\'s Big Card. To mend that, run: pip install "tensorflow[and-cuda]"'
    )
    with pytest.raises(SettingError, match="pip install"):
        use_device("gpu")
    os.environ["CUDA_VISIBLE_DEVICES"] = "-1"
    assert str(use_device()) == "Using TensorFlow on the CPU."


def test_a_gpu_that_is_not_there_is_a_named_error(machine):
    machine.stdout = ""
    with pytest.raises(SettingError, match="finds no GPU"):
        use_device("gpu")


def test_a_backend_cannot_change_once_keras_is_loaded(machine):
    import keras  # noqa: F401

    with pytest.raises(SettingError, match="KERAS_BACKEND=jax"):
        use_device(backend="jax")


@pytest.mark.parametrize("is_metal", [False, True])
def test_a_gpu_gets_xla_for_stock_layers_too_unless_it_is_apples(machine, monkeypatch, is_metal):
    machine.gpu = "Card"
    monkeypatch.setattr(_tensorflow, "distributions", lambda name: [name] * is_metal)
    assert _tensorflow.compiled(abs, suits_cpu=False, is_ours=True)._jit_compile != is_metal
