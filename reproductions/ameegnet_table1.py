"""AMEEGNet, Table 1: within subjects, on held-out sessions.

Raw microvolts, no validation set, and the last of 1,000 epochs. Also draws the confusion
matrices of Figure 4, the t-SNE maps of Figure 6 and the scalp maps of Figure 7.
"""

from functools import partial

from keras_mi import views
from keras_mi.datasets import BCIIV2b, HighGamma
from keras_mi.evaluation import SessionHoldOut
from keras_mi.papers import ameegnet
from keras_mi.runs import Demo, Row, Table, View

MAPS = [
    View(f"tsne_{name}", partial(views.tsne, layers=["features"]), name)
    for name in ameegnet.METHODS
    if name != "csp_svm"
]

TABLE = Table(
    "AMEEGNet, Table 1: within subjects, on held-out sessions",
    data=[ameegnet.BCI_IV_2A, BCIIV2b(), HighGamma()],
    split=SessionHoldOut(),
    pipeline=[],
    recipe=ameegnet.RECIPE,
    models=[
        *(
            Row(name, options=options, ships=name == "ameegnet")
            for name, options in ameegnet.METHODS.items()
        ),
        Row(
            "ameegnet_limits",
            "ameegnet",
            "AMEEGNet, weight limits",
            {"limits": True},
            reading_of="ameegnet",
        ),
        # The paper's text has no dropout, and no pooling outside its attention.
        Row(
            "ameegnet_literal",
            "ameegnet",
            "AMEEGNet, literal",
            {"pools": (1, 1), "dropout": (0.0, 0.0, 0.0)},
            reading_of="ameegnet",
        ),
    ],
    published=ameegnet.table(1),
    against="ameegnet",
    views=[*MAPS, View("grad_cam", views.grad_cam_maps, "ameegnet")],
    demo=Demo(subjects=2, trials_per_class=40, epochs=30, batch_size=16),
)

if __name__ == "__main__":
    from keras_mi.cli import reproduce

    raise SystemExit(reproduce(TABLE, __file__))
