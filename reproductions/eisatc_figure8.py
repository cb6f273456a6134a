"""EISATC-Fusion, Figure 8: attention maps of three networks with ordinary attention.

The paper does not say how it put ordinary attention into its own network. The block of the
authors' earlier code stands in. All heads are drawn, where the paper draws a random few.
"""

from functools import partial

from keras_mi import views
from keras_mi.datasets import BCIIV2a
from keras_mi.papers import eisatc
from keras_mi.runs import Demo, Row, Table, View

MAPS = {
    "ordinary": ("ordinary", None),
    "atcnet": ("atcnet", None),
    "conformer_1": ("conformer", "encoder1_attention1"),
    "conformer_2": ("conformer", "encoder2_attention1"),
}

TABLE = Table(
    "EISATC-Fusion, Figure 8: attention maps of networks with ordinary attention",
    data=[BCIIV2a(subjects=(7,))],
    split=eisatc.SESSIONS,
    pipeline=eisatc.PIPELINE,
    recipe=eisatc.WITHIN_SUBJECT,
    models=[
        "atcnet",
        "conformer",
        Row("ordinary", "eisatc_fusion", "Ordinary attention", {"ordinary_attention": True}),
    ],
    views=[
        View(f"attention_{name}", partial(views.attention_maps, layer=layer), row)
        for name, (row, layer) in MAPS.items()
    ],
    quick_epochs=20,
    demo=Demo(trials_per_class=40, seconds=3, epochs=20),
)

if __name__ == "__main__":
    from keras_mi.cli import reproduce

    raise SystemExit(reproduce(TABLE, __file__))
