"""MSCTANN, Figure 4: III IIIa and IV 1, within subjects.

As Table II. The published values are worked out from the differences in the text.
"""

from keras_mi.papers import msctann
from keras_mi.runs import Demo, Part, Row, Table


def rows(setup: msctann.Setup) -> list[Row]:
    baselines = [Row(name, pipeline=setup.pipeline(name)) for name in msctann.BASELINES]
    return [*baselines, Row("msctann", options=setup.options(), pipeline=setup.pipeline())]


TABLE = Table(
    "MSCTANN, Figure 4: III IIIa and IV 1, within subjects",
    data=[Part(setup.dataset, models=rows(setup)) for setup in msctann.SETUPS[1:]],
    split=msctann.SPLIT,
    pipeline=[msctann.BAND],
    recipe=msctann.RECIPE,
    published=msctann.figure(4),
    metrics=["accuracy"],
    against="msctann",
    test="t",
    quick_epochs=2,
    demo=Demo(subjects=2, seconds=1, epochs=5),
)

if __name__ == "__main__":
    from keras_mi.cli import reproduce

    raise SystemExit(reproduce(TABLE, __file__))
