"""MSCTANN and MSEI-ENet on IV 2b, where their papers have no figure.

Each subject is trained apart on sessions 1-3 and tested on sessions 4-5, as for EISATC-Fusion and
AMEEGNet. Each network keeps its paper's pipeline and recipe.
"""

from keras_mi.cli import reproduce
from keras_mi.datasets import BCIIV2b
from keras_mi.evaluation import SessionHoldOut
from keras_mi.papers import msctann, msei
from keras_mi.runs import Row, Table
from keras_mi.signal import HeadToTail

TABLE = Table(
    "MSCTANN and MSEI-ENet on IV 2b, sessions 1-3 to sessions 4-5 (no published figure)",
    data=[BCIIV2b()],
    split=SessionHoldOut(),
    pipeline=msei.PIPELINE,
    recipe=msei.TWO_CLASS,
    models=[
        "msei_enet",
        Row(
            "msctann",
            options=msctann.THREE_CHANNELS,
            pipeline=[msctann.BAND, HeadToTail(50)],
            recipe=msctann.RECIPE,
        ),
    ],
    quick_epochs=2,
)

if __name__ == "__main__":
    raise SystemExit(reproduce(TABLE, __file__))
