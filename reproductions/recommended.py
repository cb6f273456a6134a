"""The suite's own method: an ensemble, trained on all subjects and then tuned to each.

It trains on the earlier sessions and is tested on the later ones, with three seeds (the "folds").
On PhysioNet the last two runs stand in for a later session. See docs/models.md.
"""

from dataclasses import replace

from keras_mi.datasets import SENSORIMOTOR, BCIIV2b, PhysioNet
from keras_mi.evaluation import PooledSessionHoldOut
from keras_mi.runs import Demo, FineTuning, Part, Row, Table
from keras_mi.signal import Centre, EuclideanAlignment, Mirror, Step
from keras_mi.training import presets

ALIGNED = [Centre(), EuclideanAlignment()]
PER_SUBJECT = FineTuning(recipe=presets.RECOMMENDED_TUNING, layers="all")
PHYSIONET = PhysioNet(channels=SENSORIMOTOR, subjects=(*range(1, 19), 42), sessions_by_run=True)
HANDS = replace(PHYSIONET, classes=("left_hand", "right_hand"))


def rows(*steps: Step) -> list[Row]:
    whole = Row("recommended", pipeline=steps, fine_tuning=PER_SUBJECT)
    pooled = Row("pooled", "recommended", "Recommended, before tuning", pipeline=steps, ships=True)
    return [whole, pooled, Row("lda")]


TABLE = Table(
    "The recommended method, on held-out sessions",
    data=[
        Part(BCIIV2b(), models=rows(*ALIGNED)),
        Part(HANDS, "physionet_lr", "PhysioNet, 21 channels, two hands", rows(*ALIGNED, Mirror())),
        Part(PHYSIONET, title="PhysioNet, 21 channels", models=rows(*ALIGNED, Mirror())),
    ],
    split=PooledSessionHoldOut(repeats=3),
    pipeline=ALIGNED,
    recipe=presets.RECOMMENDED_RECIPE,
    proposed="recommended",
    quick_epochs=2,
    demo=Demo(subjects=2, epochs=20, batch_size=16),
)

if __name__ == "__main__":
    from keras_mi.cli import reproduce

    raise SystemExit(reproduce(TABLE, __file__))
