"""MSCTANN, Figure 6: combinations of kernels.

The text names only each data set's best combination; the others are chosen.
"""

from keras_mi.papers import msctann
from keras_mi.runs import Demo, Part, Row, Table

COMBINATIONS = [(3, 7, 11), (3, 11, 19), (5, 15, 25), (7, 21, 35), (9, 27, 45)]


def rows(setup: msctann.Setup) -> list[Row]:
    return [
        Row(
            "kernels_{}_{}_{}".format(*taps),
            "msctann",
            f"Kernels {taps}",
            setup.options(kernels=taps),
            setup.pipeline(),
        )
        for taps in COMBINATIONS
    ]


TABLE = Table(
    "MSCTANN, Figure 6: combinations of kernels",
    data=[Part(setup.dataset, models=rows(setup)) for setup in msctann.SETUPS],
    split=msctann.SPLIT,
    pipeline=[msctann.BAND],
    recipe=msctann.RECIPE,
    published=msctann.figure(6),
    metrics=["accuracy"],
    quick_epochs=2,
    demo=Demo(subjects=2, seconds=1, epochs=5),
)

if __name__ == "__main__":
    from keras_mi.cli import reproduce

    raise SystemExit(reproduce(TABLE, __file__))
