"""MSCTANN, Figure 5: one kernel against three.

The published values are worked out from the differences in the text, taken in order of size.
"""

from keras_mi.papers import msctann
from keras_mi.runs import Demo, Part, Row, Table


def rows(setup: msctann.Setup) -> list[Row]:
    single = [
        Row(
            size,
            "msctann",
            f"Kernel {taps} alone",
            setup.options(kernels=(taps,)),
            setup.pipeline(),
        )
        for size, taps in zip(("small", "medium", "large"), setup.kernels, strict=True)
    ]
    return [*single, Row("msctann", options=setup.options(), pipeline=setup.pipeline())]


TABLE = Table(
    "MSCTANN, Figure 5: one kernel against three",
    data=[Part(setup.dataset, models=rows(setup)) for setup in msctann.SETUPS],
    split=msctann.SPLIT,
    pipeline=[msctann.BAND],
    recipe=msctann.RECIPE,
    published=msctann.figure(5),
    metrics=["accuracy"],
    against="msctann",
    test="t",
    quick_epochs=2,
    demo=Demo(subjects=2, seconds=1, epochs=5),
)

if __name__ == "__main__":
    from keras_mi.cli import reproduce

    raise SystemExit(reproduce(TABLE, __file__))
