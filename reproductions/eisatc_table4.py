"""EISATC-Fusion, Table IV: removing each module.

The released code has no switches for these, so their wiring is inferred.
Also draws the ablated panels of Figures 5 and 6, which map each network's output.
"""

from functools import partial

from keras_mi import views
from keras_mi.datasets import BCIIV2a
from keras_mi.papers import eisatc
from keras_mi.runs import Demo, Row, Table, View

REMOVED = {
    "cosat": "CosAT",
    "cnncosmsa": "cnnCosMSA",
    "tdscn": "TDSCN",
    "feature_fusion": "feature fusion",
    "decision_fusion": "decision fusion",
    "fusion": "fusion module",
}
ABLATIONS = [
    Row(f"no_{part}", "eisatc_fusion", f"No {title}", {"without": part})
    for part, title in REMOVED.items()
]

OUTPUTS = [
    View(f"tsne_{row}_s{subject}", partial(views.tsne, layers=["logits"]), row, subject)
    for row in ("no_fusion", "no_decision_fusion", "no_feature_fusion", "eisatc_fusion")
    for subject in (3, 7)
]

TABLE = Table(
    "EISATC-Fusion, Table IV: removing each module",
    data=[BCIIV2a()],
    split=eisatc.SESSIONS,
    pipeline=eisatc.PIPELINE,
    recipe=eisatc.WITHIN_SUBJECT,
    models=["eisatc_fusion", *ABLATIONS],
    published=eisatc.table(4),
    against="eisatc_fusion",
    test="wilcoxon-normal",
    views=OUTPUTS,
    check=eisatc.check_parameters,
    quick_epochs=20,
    demo=Demo(trials_per_class=40, epochs=20),
)

if __name__ == "__main__":
    from keras_mi.cli import reproduce

    raise SystemExit(reproduce(TABLE, __file__))
