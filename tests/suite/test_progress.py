import pytest

from keras_mi.runs.plan import Scope, plan
from keras_mi.suite.progress import Forecast
from tests.report.invented import TABLE


def test_time_left_follows_the_pace():
    cell, other = plan(TABLE, Scope())
    forecast = Forecast([cell, other])
    forecast.progress(cell, cell.planned[0], 0.1, now=100)
    assert forecast.seconds_left(workers=1) is None
    forecast.progress(cell, cell.planned[0], 0.5, now=140)
    assert forecast.seconds_left(workers=2) == pytest.approx(7.5 * 100 / 2)
    forecast.finished(cell, cell.planned[0], seconds=60)
    assert forecast.seconds_left(workers=1) == pytest.approx(7 * 60)
    forecast.expected = {cell: 1, other: 1000}
    assert forecast.seconds_left(workers=1) == pytest.approx(3 * 60 + 4 * 1000)
