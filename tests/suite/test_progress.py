from dataclasses import replace

import pytest
from rich.console import Console

from keras_mi.report.rendering.progress import TerminalProgress
from keras_mi.runs.forecast import Forecast, Workload
from keras_mi.runs.options import Scope
from keras_mi.runs.plan import plan
from tests.report.invented import TABLE, invent


def estimate(cell, seconds_of_a_fit):
    fits = len(cell.planned)
    return Workload(
        cell, 0, fits, seconds=(fits * seconds_of_a_fit / 2, fits * seconds_of_a_fit * 2)
    )


def test_time_left_follows_the_pace():
    cell, other = plan(TABLE, Scope())
    forecast = Forecast([cell, other])
    forecast.progress(cell, cell.planned[0], 0.5)
    assert forecast.seconds_left(1) is None
    forecast.finished(cell, cell.planned[0], seconds=60)
    forecast.progress(cell, cell.planned[1], 0.5)
    assert forecast.seconds_left(2) == pytest.approx(6.5 * 60 / 2)


def test_a_computer_that_is_slower_at_one_row_is_taken_to_be_so_at_the_others():
    cell, other = plan(TABLE, Scope())
    forecast = Forecast([cell, other], [estimate(cell, 3000), estimate(other, 1000)])
    forecast.finished(cell, cell.planned[0], seconds=0)  # from an earlier run
    assert forecast.seconds_left(1) == pytest.approx(3 * 3000 + 4 * 1000)
    forecast.finished(cell, cell.planned[1], seconds=6000)
    assert forecast.seconds_left(1) == pytest.approx(2 * 6000 + 4 * 2000, rel=0.01)


def test_a_first_fold_that_takes_the_stated_network_does_not_set_the_pace():
    cells = plan(TABLE, Scope(audit=("weights-carried-over",)))
    cell = next(cell for cell in cells if cell.protocol == "weights-carried-over")
    forecast = Forecast([cell], [estimate(cell, 900)])
    forecast.finished(cell, cell.planned[0], seconds=1)
    assert forecast.seconds_left(1) == pytest.approx(3 * 900)


def test_a_run_that_goes_on_does_not_count_earlier_fits_into_the_time_left(capsys):
    cell = plan(TABLE, Scope())[0]
    progress = TerminalProgress([cell], Console(), Console(), [estimate(cell, 600)])
    for number, record in enumerate(invent([80, 80, 80])):
        progress.finished(cell, cell.planned[number], replace(record, seconds=600), number < 2)
    *earlier, new = capsys.readouterr().out.splitlines()
    assert [line.rpartition(". ")[2] for line in earlier] == ["1/4 folds", "2/4 folds"]
    assert new.endswith("3/4 folds, about 10 min left")
