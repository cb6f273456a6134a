"""MSEI-ENet, Table 5: left against right hand on IV 2a.

The paper prints one fold's confusion matrix; ours is the sum over five. Also draws Figure 7a.
"""

from keras_mi import views
from keras_mi.papers import msei
from keras_mi.runs import Table, View

TABLE = Table(
    "MSEI-ENet, Table 5: left against right hand on IV 2a",
    data=[msei.BCI_IV_2A_HANDS],
    split=msei.POOLED,
    pipeline=msei.PIPELINE,
    recipe=msei.TWO_CLASS,
    models=["msei_enet"],
    proposed="msei_enet",
    published=msei.table(5),
    check=msei.check_parameters,
    metrics=["accuracy", "kappa", "macro_f1"],
    per_class=True,
    views=[View("learning_curves", views.learning_curves, "msei_enet")],
)

if __name__ == "__main__":
    from keras_mi.cli import reproduce

    raise SystemExit(reproduce(TABLE, __file__))
