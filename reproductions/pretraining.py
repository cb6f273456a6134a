"""The five networks trained on all subjects at once, which gives most of the pretrained weights.

No paper has this table. On IV 2b they train on sessions 1-3 and are scored on each subject's
sessions 4-5. Each keeps its paper's pipeline and optimiser, but nine subjects make an epoch nine
times as long, so the epochs are fewer; they were set beforehand, by the time that they take.
For the same reason MSCTANN makes two shifted copies of a trial, not twenty.
"""

from dataclasses import replace

from keras_mi.datasets import BCIIV2b
from keras_mi.evaluation import PooledSessionHoldOut
from keras_mi.papers import ameegnet, eisatc, msctann, msei, mshcnn
from keras_mi.runs import Part, Row, Table
from keras_mi.signal import HeadToTail

HANDS = replace(msei.PHYSIONET, classes=("left_hand", "right_hand"))
ON_2B = [
    Row("ameegnet", pipeline=[], recipe=replace(ameegnet.RECIPE, epochs=100)),
    Row(
        "eisatc_fusion", pipeline=eisatc.PIPELINE, recipe=replace(eisatc.WITHIN_SUBJECT, epochs=100)
    ),
    Row("mshcnn", pipeline=mshcnn.CODED, recipe=replace(mshcnn.RECIPE, epochs=50)),
    Row(
        "msctann",
        options=msctann.THREE_CHANNELS,
        pipeline=[msctann.BAND, HeadToTail(500)],
        recipe=replace(msctann.RECIPE, epochs=10),
    ),
    Row("msei_enet", recipe=replace(msei.TWO_CLASS, epochs=4)),
]

TABLE = Table(
    "The five networks trained on all subjects; on IV 2b for fewer epochs than in their papers",
    data=[
        Part(BCIIV2b(), models=[replace(row, ships=True) for row in ON_2B]),
        Part(HANDS, "physionet_lr", "PhysioNet, left and right hand", split=msei.POOLED),
    ],
    split=PooledSessionHoldOut(),
    pipeline=msei.PIPELINE,
    recipe=msei.TWO_CLASS,
    models=[Row("msei_enet", ships=True)],
    quick_epochs=1,
)

if __name__ == "__main__":
    from keras_mi.cli import reproduce

    raise SystemExit(reproduce(TABLE, __file__))
