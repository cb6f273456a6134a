"""What tells the two hands apart: the rhythms of imagery, or slow waves such as a glance?

Run it with --audit rhythms-only,slow-waves-only, which trains each row anew above and below 5 Hz.
The data, the split and the recipe are those of the script recommended, with EEGNet in place of
the ensemble. See docs/what-is-read.md.
"""

from dataclasses import replace

from keras_mi import views
from keras_mi.datasets import SENSORIMOTOR, BCIIV2b, PhysioNet
from keras_mi.evaluation import PooledSessionHoldOut
from keras_mi.runs import Demo, Part, Table, View
from keras_mi.signal import Centre, EuclideanAlignment
from keras_mi.training import presets

HANDS = PhysioNet(
    channels=SENSORIMOTOR,
    classes=("left_hand", "right_hand"),
    subjects=(*range(1, 19), 42),
    sessions_by_run=True,
)
# PhysioNet has a sixth of IV 2b's trials, so it gets more epochs for about half as many updates.
LONGER = replace(presets.RECOMMENDED_RECIPE, epochs=60)

TABLE = Table(
    "Rhythms or slow waves? Two hands, on held-out sessions",
    data=[Part(HANDS, "physionet_lr", "PhysioNet, two hands", recipe=LONGER), BCIIV2b()],
    split=PooledSessionHoldOut(),
    pipeline=[Centre(), EuclideanAlignment()],
    recipe=presets.RECOMMENDED_RECIPE,
    models=["eegnet", "lda"],
    metrics=["accuracy"],
    proposed="eegnet",
    views=[View("band_and_time", views.band_and_time, "eegnet")],
    demo=Demo(subjects=2, epochs=20, batch_size=16),
)

if __name__ == "__main__":
    from keras_mi.cli import reproduce

    raise SystemExit(reproduce(TABLE, __file__))
