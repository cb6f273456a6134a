"""MSEI-ENet, Table 7: four classes on PhysioNet.

These are Table 9's fits, class by class.
"""

from keras_mi.papers import msei
from keras_mi.runs import Table

TABLE = Table(
    "MSEI-ENet, Table 7: four classes on PhysioNet",
    data=[msei.PHYSIONET],
    split=msei.POOLED,
    pipeline=msei.PIPELINE,
    recipe=msei.FOUR_CLASS,
    models=["msei_enet"],
    proposed="msei_enet",
    published=msei.table(7),
    check=msei.check_parameters,
    metrics=["accuracy", "kappa", "macro_f1"],
    per_class=True,
)

if __name__ == "__main__":
    from keras_mi.cli import reproduce

    raise SystemExit(reproduce(TABLE, __file__))
