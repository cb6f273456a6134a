"""EISATC-Fusion, Table V: four training strategies.

The first stage stops on validation accuracy, or on accuracy and loss; the second, where there
is one, goes on with the validation trials added. Only the last strategy is in the released code.
"""

from dataclasses import replace

from keras_mi import models
from keras_mi.datasets import BCIIV2a
from keras_mi.papers import eisatc
from keras_mi.runs import Demo, Row, Table

STRATEGIES = {
    "one_stage_acc": replace(eisatc.WITHIN_SUBJECT, second_stage=None, monitor="accuracy"),
    "one_stage_acc_loss": replace(eisatc.WITHIN_SUBJECT, second_stage=None),
    "two_stages_acc": replace(eisatc.WITHIN_SUBJECT, monitor="accuracy"),
    "two_stages_acc_loss": eisatc.WITHIN_SUBJECT,
}
ROWS = [
    Row(
        f"{model}_{name}",
        model,
        f"{models.title(model)}, {name.replace('_loss', '+loss').replace('_', ' ')}",
        eisatc.BASELINES.get(model, {}),
        recipe=recipe,
    )
    for model in ("eisatc_fusion", *eisatc.BASELINES)
    for name, recipe in STRATEGIES.items()
]

TABLE = Table(
    "EISATC-Fusion, Table V: four training strategies",
    data=[BCIIV2a()],
    split=eisatc.SESSIONS,
    pipeline=eisatc.PIPELINE,
    recipe=eisatc.WITHIN_SUBJECT,
    models=ROWS,
    proposed="eisatc_fusion_two_stages_acc_loss",
    published=eisatc.table(5),
    check=eisatc.check_parameters,
    quick_epochs=20,
    demo=Demo(trials_per_class=40, epochs=20),
)

if __name__ == "__main__":
    from keras_mi.cli import reproduce

    raise SystemExit(reproduce(TABLE, __file__))
