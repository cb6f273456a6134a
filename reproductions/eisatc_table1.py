"""EISATC-Fusion, Table I: IV 2a, session 1 to session 2.

Five folds of session 1 each stop a model, which then trains on all of that session. A subject's
result is the mean of the five on session 2. Also draws the views of Figures 5, 6, 7 and 9.
"""

from functools import partial

from keras_mi import views
from keras_mi.datasets import BCIIV2a
from keras_mi.papers import eisatc
from keras_mi.runs import Demo, Row, Table, View, quoted

FEATURES = ["edsi", "cnncosmsa", "fused"]
DECISIONS = ["edsi_decision", "tdscn_decision", "logits"]
PATHS = ["edsi_conv3", "edsi_conv2", "edsi_conv1"]

TABLE = Table(
    "EISATC-Fusion, Table I: IV 2a, session 1 to session 2",
    data=[BCIIV2a()],
    split=eisatc.SESSIONS,
    pipeline=eisatc.PIPELINE,
    recipe=eisatc.WITHIN_SUBJECT,
    models=[
        Row("eegnet", options=eisatc.BASELINES["eegnet"]),
        *quoted("EEG-TCNet", "TCNet-Fusion", "SACNN-TFCSP", "Conformer", "TSFCNet", "MTFB-CNN"),
        Row("eisatc_fusion", ships=True),
    ],
    published=eisatc.table(1),
    against="eisatc_fusion",
    test="wilcoxon-normal",
    views=[
        View("tsne_features", partial(views.tsne, layers=FEATURES), "eisatc_fusion", subject=3),
        View("tsne_decisions", partial(views.tsne, layers=DECISIONS), "eisatc_fusion", subject=7),
        View("kernels", partial(views.temporal_kernels, layers=PATHS), "eisatc_fusion", subject=1),
        View("attention", views.attention_maps, "eisatc_fusion", subject=7),
    ],
    check=eisatc.check_parameters,
    quick_epochs=20,
    demo=Demo(trials_per_class=40, epochs=20),
)

if __name__ == "__main__":
    from keras_mi.cli import reproduce

    raise SystemExit(reproduce(TABLE, __file__))
