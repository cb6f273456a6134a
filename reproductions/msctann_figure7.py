"""MSCTANN, Figure 7: with and without attention."""

from keras_mi.papers import msctann
from keras_mi.runs import Demo, Part, Row, Table


def rows(setup: msctann.Setup) -> list[Row]:
    return [
        Row("no_attention", "msctann", "No CTAM", setup.options(attention=False), setup.pipeline()),
        Row("msctann", options=setup.options(), pipeline=setup.pipeline()),
    ]


TABLE = Table(
    "MSCTANN, Figure 7: with and without attention",
    data=[Part(setup.dataset, models=rows(setup)) for setup in msctann.SETUPS],
    split=msctann.SPLIT,
    pipeline=[msctann.BAND],
    recipe=msctann.RECIPE,
    published=msctann.figure(7),
    metrics=["accuracy"],
    against="msctann",
    test="t",
    quick_epochs=2,
    demo=Demo(subjects=2, seconds=1, epochs=5),
)

if __name__ == "__main__":
    from keras_mi.cli import reproduce

    raise SystemExit(reproduce(TABLE, __file__))
