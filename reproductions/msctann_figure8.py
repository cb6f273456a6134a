"""MSCTANN, Figure 8: the length of head-to-tail augmentation.

A shorter length gives more copies. The published values are worked out from the text.
"""

from keras_mi.papers import msctann
from keras_mi.runs import Demo, Part, Row, Table
from keras_mi.signal import HeadToTail


def rows(setup: msctann.Setup) -> list[Row]:
    lengths = [
        Row(
            f"length_{length}",
            "msctann",
            f"Length {length}",
            setup.options(),
            [msctann.BAND, HeadToTail(length)],
            point=("Augmented", length),
        )
        for length in range(20, 101, 10)
    ]
    return [Row("unaugmented", "msctann", "Not augmented", setup.options()), *lengths]


TABLE = Table(
    "MSCTANN, Figure 8: the length of head-to-tail augmentation",
    data=[Part(setup.dataset, models=rows(setup)) for setup in msctann.SETUPS],
    split=msctann.SPLIT,
    pipeline=[msctann.BAND],
    recipe=msctann.RECIPE,
    published=msctann.figure(8),
    metrics=["accuracy"],
    axis="Length, in samples",
    quick_epochs=2,
    demo=Demo(subjects=2, seconds=1, epochs=5),
)

if __name__ == "__main__":
    from keras_mi.cli import reproduce

    raise SystemExit(reproduce(TABLE, __file__))
