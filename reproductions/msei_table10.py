"""MSEI-ENet, Table 10: four classes, leaving one subject out.

Both sessions of the ninth subject are tested; a fifth of the others' trials decides when to stop.
"""

from keras_mi.papers import msei
from keras_mi.runs import Table

TABLE = Table(
    "MSEI-ENet, Table 10: four classes, leaving one subject out",
    data=[msei.BCI_IV_2A],
    split=msei.ACROSS_SUBJECTS,
    pipeline=msei.PIPELINE,
    recipe=msei.FOUR_CLASS,
    models=["eeg_inception", "mmcnn", "conformer", "deformer", "msei_enet"],
    proposed="msei_enet",
    published=msei.table(10),
    check=msei.check_parameters,
    metrics=["accuracy"],
)

if __name__ == "__main__":
    from keras_mi.cli import reproduce

    raise SystemExit(reproduce(TABLE, __file__))
