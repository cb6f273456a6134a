"""A user's PyTorch networks. Keras runs on TensorFlow here, so they run in other processes."""

import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path

import pytest

import keras_mi
from keras_mi.errors import SettingError
from keras_mi.models.own import braindecode
from tests import small

ROOT = Path(__file__).parents[2]
MINE = """
import torch
from torch import nn

class Limited(nn.Linear):
    def forward(self, x):
        self.weight.data = torch.renorm(self.weight.data, 2, 0, 0.3)
        return super().forward(x)

class Powers(nn.Module):
    def forward(self, x):
        import neighbour
        return neighbour.log_power(x)

def MyNet(n_channels, n_times, n_classes, dropout=0.1):
    front = nn.Conv1d(n_channels, 6, 9, bias=False), nn.BatchNorm1d(6), Powers()
    return nn.Sequential(*front, nn.Dropout(dropout), Limited(6, n_classes))
"""
AGAINST_PYTORCH = """
import numpy as np, torch, mine, keras_mi
from keras_mi.training import Recipe
from tests import small
trials, modules = small.DATA.load(1), []
def Watched(*sizes):
    modules.append(mine.MyNet(*sizes, dropout=0))
    return modules[-1]
recipe = Recipe(optimizer="pytorch_adam", learning_rate=0.02, batch_size=len(trials), epochs=8)
ours = keras_mi.MIClassifier(Watched, pipeline=[], recipe=recipe, clean=False).fit(trials)
plain, x = modules[-1], torch.tensor(trials.data)
optimizer = torch.optim.Adam(plain.parameters(), 0.02)
for _ in range(8):
    optimizer.zero_grad()
    torch.nn.functional.cross_entropy(plain.train()(x), torch.tensor(trials.labels)).backward()
    optimizer.step()
expected = plain.eval()(x).softmax(1).detach().numpy()
np.testing.assert_allclose(ours.predict_proba(trials), expected, atol=2e-3)
assert ours.model_.count_params() == sum(t.numel() for t in plain.state_dict().values())
"""


@pytest.fixture
def python(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("KERAS_BACKEND")
    monkeypatch.setenv("PYTHONPATH", str(ROOT))
    (tmp_path / "mine.py").write_text(MINE)
    (tmp_path / "neighbour.py").write_text("def log_power(x): return x.pow(2).mean(2).log()")

    def run(*arguments):
        done = subprocess.run([sys.executable, *arguments], capture_output=True, text=True)
        return done.returncode, done.stdout + done.stderr

    return run


@pytest.mark.slow
def test_a_module_trains_as_it_does_under_pytorch(python):
    code, said = python("-c", AGAINST_PYTORCH)
    assert code == 0, said


@pytest.mark.slow
def test_a_table_mixes_backends_and_its_networks_are_kept(python, tmp_path):
    (tmp_path / "elsewhere").mkdir()
    for name in ("mine.py", "neighbour.py"):
        (tmp_path / name).rename(tmp_path / "elsewhere" / name)
    models = "eegnet,elsewhere/mine.py:MyNet" + (
        ",braindecode:EEGNet" if find_spec("braindecode") else ""
    )
    script = (
        "import keras_mi; from tests import small\n"
        f"r = keras_mi.reproduce(small.TABLE, models={models!r}, folds=1, epochs=12, jobs=1,\n"
        "    audit='select-on-test', quiet=True)\n"
        "print([x.environment['backend'] for x in r.records if x.audit], r.failed)\n"
        "print(r.frame.query('model == \"mynet\"').measured.iloc[0] > 75)\n"
        "r.classifiers.paths['simulated/mynet/fold1'].rename('mine.kmi')\n"
        "keras_mi.datasets.simulate('day1.edf')"
    )
    backends = ["tensorflow"] + ["torch"] * models.count(":")
    assert python("-c", script) == (0, f"{backends} False\nTrue\n")
    predict = "-m", "keras_mi", "predict", "mine.kmi", "day1.edf"
    code, said = python(*predict)
    assert (code, "--code" in said) == (2, True)
    assert python(*predict, "--code", "elsewhere/mine.py")[0] == 0


def test_a_missing_library_is_named_before_anything_trains(monkeypatch, tmp_path):
    monkeypatch.setattr(braindecode, "find_spec", lambda name: None)
    with pytest.raises(SettingError, match="^This needs .* pip install braindecode$"):
        keras_mi.reproduce(small.TABLE, models="braindecode:CTNet", out=tmp_path / "out")
    assert not list(tmp_path.iterdir())
