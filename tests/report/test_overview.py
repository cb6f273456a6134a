from dataclasses import replace

from keras_mi.runs import Row, audit
from tests.report.invented import TABLE, invent, report
from tools.overview import tables_text


def test_a_shared_row_stands_once_with_its_note_and_is_named_where_it_is_left_out():
    first = replace(TABLE, title="First", models=["eegnet"])
    second = replace(TABLE, title="Second", models=["eegnet", "mmcnn"])
    shared, own = invent([80] * 2, first), invent([60] * 3, second, row=1)
    text = tables_text({"one": report(shared, first), "two": report(shared + own, second)})
    above, below = text.split("## Second")
    assert "| EEGNet |" in above
    assert "1. Reduced to 2 of 4 folds." in above
    assert "other rows" not in above
    assert "| EEGNet |" not in below
    assert "2 of 4 folds" not in below
    assert "| reduced | 1 |" in below
    assert "1. Reduced to 3 of 4 folds." in below
    assert "Its other rows are above: EEGNet." in below


def test_a_shared_row_is_named_as_the_table_that_has_it_calls_it():
    first = replace(TABLE, title="First", models=[Row("eegnet", title="Plain EEGNet")])
    second = replace(TABLE, title="Second", models=["eegnet", "mmcnn"])
    shared, own = invent([80] * 4, first), invent([60] * 4, second, row=1)
    text = tables_text({"one": report(shared, first), "two": report(shared + own, second)})
    assert "Its other rows are above: Plain EEGNet." in text


def test_carried_weights_are_shown_fold_by_fold():
    table = replace(TABLE, models=["eegnet"])
    records = invent([60] * 4, table) + invent([60, 70, 80, 90], table, protocol=audit.CARRIED)
    text = tables_text({"one": report(records, table, audit=(audit.CARRIED,))})
    assert "| EEGNet (weights-carried-over) |  | 75.00 |" in text
    assert "| EEGNet | true | 60.00 | 70.00 | 80.00 | 90.00 |" in text
