"""MSEI-ENet, Table 6: four classes on IV 2a.

These are Table 9's fits, class by class. Also draws Figure 7b and the t-SNE maps of Figure 8.
"""

from functools import partial

from keras_mi import views
from keras_mi.papers import msei
from keras_mi.runs import Table, View

TABLE = Table(
    "MSEI-ENet, Table 6: four classes on IV 2a",
    data=[msei.BCI_IV_2A],
    split=msei.POOLED,
    pipeline=msei.PIPELINE,
    recipe=msei.FOUR_CLASS,
    models=["msei_enet"],
    proposed="msei_enet",
    published=msei.table(6),
    check=msei.check_parameters,
    metrics=["accuracy", "kappa", "macro_f1"],
    per_class=True,
    views=[
        View("learning_curves", views.learning_curves, "msei_enet"),
        View("tsne", partial(views.tsne, layers=["eeg", "msei", "encoder"]), "msei_enet"),
    ],
)

if __name__ == "__main__":
    from keras_mi.cli import reproduce

    raise SystemExit(reproduce(TABLE, __file__))
