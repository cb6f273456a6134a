"""A record is found by its key. If one changes, the stored records are orphaned."""

import json
from pathlib import Path

import pytest

from keras_mi._util.description import digest
from keras_mi.runs import Table, audit
from keras_mi.runs.options import Scope
from keras_mi.runs.plan import plan
from keras_mi.suite import scripts

PINNED = json.loads((Path(__file__).parents[1] / "samples" / "keys.json").read_text())


def keys_of(name):
    """Of each cell's first and last fit, audits included."""
    cells = plan(scripts.table_of(name), Scope(audit=tuple(audit.AUDITS)))
    fits = [fit for cell in cells if not cell.row.quoted for fit in (cell.full[0], cell.full[-1])]
    return digest([[fit.key("trials"), fit.experiment()] for fit in fits])


@pytest.mark.parametrize("name", PINNED)
def test_a_tables_keys_stay(name):
    assert keys_of(name) == PINNED[name]


def test_every_table_is_pinned():
    names = scripts.script_names()
    assert list(PINNED) == [name for name in names if isinstance(scripts.table_of(name), Table)]
