import os

import pytest

from keras_mi.training import runtime


@pytest.mark.parametrize(
    ("tensorflow", "own", "expected"),
    [
        ("2.22.0", None, "--xla_cpu_prefer_vector_width=512"),
        ("2.22.0", "--xla_dump_to=mine", "--xla_dump_to=mine"),
        ("2.220.0", None, None),
    ],
)
def test_xla_gets_a_flag_only_where_it_is_known_and_unset(monkeypatch, tensorflow, own, expected):
    monkeypatch.setattr(runtime, "version", lambda name: tensorflow)
    monkeypatch.setattr(os, "environ", {"XLA_FLAGS": own} if own else {})
    runtime.prefer_wide_vectors("tensorflow")
    assert os.environ.get("XLA_FLAGS") == expected
