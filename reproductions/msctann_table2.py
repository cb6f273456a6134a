"""MSCTANN, Table II: IV 2a, within subjects.

8-30 Hz, head-to-tail augmentation of the training trials, five folds, and the last epoch.
The paper does not say how it trained its baselines; here they get the same recipe.
"""

from keras_mi.papers import msctann
from keras_mi.runs import Demo, Part, Row, Table


def rows(setup: msctann.Setup) -> list[Row]:
    baselines = [Row(name, pipeline=setup.pipeline(name)) for name in msctann.BASELINES]
    return [*baselines, Row("msctann", options=setup.options(), pipeline=setup.pipeline())]


TABLE = Table(
    "MSCTANN, Table II: IV 2a, within subjects",
    data=[Part(setup.dataset, models=rows(setup)) for setup in msctann.SETUPS[:1]],
    split=msctann.SPLIT,
    pipeline=[msctann.BAND],
    recipe=msctann.RECIPE,
    published=msctann.table(2),
    metrics=["accuracy"],
    against="msctann",
    test="t",
    check=msctann.check_sizes,
    quick_epochs=2,
    demo=Demo(subjects=2, seconds=1, epochs=5),
)

if __name__ == "__main__":
    from keras_mi.cli import reproduce

    raise SystemExit(reproduce(TABLE, __file__))
