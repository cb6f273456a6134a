"""MSCTANN and MSEI-ENet on IV 2b, where their papers have no figure.

Each subject is trained apart on sessions 1-3 and tested on sessions 4-5, as for EISATC-Fusion and
AMEEGNet. Each network keeps its paper's pipeline and recipe. MSCTANN's paper begins a trial 0.5 s
after the cue, and so does the second part. One row shows what MSCTANN's head-to-tail copies add.
"""

from dataclasses import replace

from keras_mi.datasets import BCIIV2b
from keras_mi.evaluation import SessionHoldOut
from keras_mi.papers import msctann, msei
from keras_mi.runs import Part, Row, Table

MSCTANN = Row(
    "msctann",
    options=msctann.THREE_CHANNELS,
    pipeline=msctann.PIPELINE,
    recipe=msctann.RECIPE,
)
UNAUGMENTED = replace(
    MSCTANN, name="unaugmented", title="MSCTANN, no head-to-tail", pipeline=[msctann.BAND]
)
LATER = Part(BCIIV2b(window=(0.5, 4)), "bciiv2b_later", "BCI IV 2b, from 0.5 s", models=[MSCTANN])

TABLE = Table(
    "MSCTANN and MSEI-ENet on IV 2b, sessions 1-3 to sessions 4-5 (no published figure)",
    data=[BCIIV2b(), LATER],
    split=SessionHoldOut(),
    pipeline=msei.PIPELINE,
    recipe=msei.TWO_CLASS,
    models=["msei_enet", UNAUGMENTED, MSCTANN],
    quick_epochs=2,
)

if __name__ == "__main__":
    from keras_mi.cli import reproduce

    raise SystemExit(reproduce(TABLE, __file__))
