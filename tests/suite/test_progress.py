from dataclasses import replace

import pytest

from keras_mi.runs.forecast.estimates import Estimate
from keras_mi.runs.forecast.time_left import Forecast
from keras_mi.runs.options import Scope
from keras_mi.runs.plan import plan
from tests.report.invented import TABLE


def estimate(cell, seconds_of_a_fit):
    fits = len(cell.planned)
    return Estimate(
        cell, 0, fits, seconds=(fits * seconds_of_a_fit / 2, fits * seconds_of_a_fit * 2)
    )


def test_time_left_follows_the_pace():
    cell, other = plan(TABLE, Scope())
    forecast = Forecast([cell, other])
    forecast.progress(cell, cell.planned[0], 0.1, now=100)
    assert forecast.seconds_left(workers=1) is None
    forecast.progress(cell, cell.planned[0], 0.5, now=140)
    assert forecast.seconds_left(workers=2) == pytest.approx(7.5 * 100 / 2)
    forecast.finished(cell, cell.planned[0], seconds=60)
    assert forecast.seconds_left(workers=1) == pytest.approx(7 * 60)
    forecast = Forecast([cell, other], [estimate(cell, 1), estimate(other, 1000)])
    forecast.finished(cell, cell.planned[0], seconds=60)
    assert forecast.seconds_left(workers=1) == pytest.approx(3 * 60 + 4 * 1000)


@pytest.mark.parametrize(
    ("patience", "epochs", "minutes"),
    [(10, 5, 15), (10, 12, 8), (10, 40, 20), (10, 90, 10), (None, 5, 95), (None, 40, 60)],
)
def test_time_left_counts_the_minutes_that_a_fit_has_had(patience, epochs, minutes):
    """An epoch takes a minute, there are at most 100, and the plan expects 20 minutes."""
    table = replace(TABLE, recipe=replace(TABLE.recipe, epochs=100, patience=patience))
    cell = plan(table, Scope(folds=1))[0]
    forecast = Forecast([cell], [estimate(cell, 20 * 60)])
    for done in (1, epochs):
        forecast.progress(cell, cell.planned[0], done / 100, now=60 * done)
    assert forecast.seconds_left(workers=1) == pytest.approx(60 * minutes)


@pytest.mark.parametrize("patience", [None, 2])
def test_the_pace_of_this_run_replaces_that_of_reused_records(patience):
    """The first of four folds took 900 seconds on a slower computer. Here a fold takes 100."""
    cell = plan(replace(TABLE, recipe=replace(TABLE.recipe, patience=patience)), Scope())[0]
    forecast = Forecast([cell], [estimate(cell, 900)])
    forecast.finished(cell, cell.planned[0], seconds=0)
    assert forecast.seconds_left(workers=1) == pytest.approx(3 * 900)
    assert forecast.seconds_left(workers=1, pack=3) == pytest.approx(3 * 900)  # one core still
    for share in (0.1, 0.5):
        forecast.progress(cell, cell.planned[1], share, now=100 * share)
    assert forecast.seconds_left(workers=1) == pytest.approx(2.5 * 100)
    forecast.finished(cell, cell.planned[1], seconds=100)
    assert forecast.seconds_left(workers=1) == pytest.approx(2 * 100)


def test_a_first_fold_that_takes_the_stated_network_does_not_set_the_pace():
    cells = plan(TABLE, Scope(audit=("weights-carried-over",)))
    cell = next(cell for cell in cells if cell.protocol == "weights-carried-over")
    forecast = Forecast([cell], [estimate(cell, 900)])
    forecast.finished(cell, cell.planned[0], seconds=1)
    assert forecast.seconds_left(workers=1) > 2 * 900
    forecast.finished(cell, cell.planned[1], seconds=100)
    assert forecast.seconds_left(workers=1) == pytest.approx(2 * 100)
