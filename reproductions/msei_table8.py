"""MSEI-ENet, Table 8 and Figures 9-12: ablations.

Variant 1 keeps only the Main scale, and variant 2 drops the encoder. Variants 3 and 4 exchange
the Main scale's kernels with those of an auxiliary scale. The published values are the text's.
"""

from keras_mi.papers import msei
from keras_mi.runs import Part, Row, Table

VARIANTS = [Row(f"variant{n}", "msei_enet", f"Variant {n}", {"variant": n}) for n in (1, 2, 3, 4)]

TABLE = Table(
    "MSEI-ENet, Table 8 and Figures 9-12: ablations",
    data=[
        Part(msei.BCI_IV_2A_HANDS, "bciiv2a_lr", "BCI IV 2a, two hands", recipe=msei.TWO_CLASS),
        Part(msei.BCI_IV_2A, title="BCI IV 2a, four classes"),
    ],
    split=msei.POOLED,
    pipeline=msei.PIPELINE,
    recipe=msei.FOUR_CLASS,
    models=[*VARIANTS, "msei_enet"],
    proposed="msei_enet",
    published=msei.table(8),
    check=msei.check_parameters,
    metrics=["accuracy", "kappa", "macro_f1"],
)

if __name__ == "__main__":
    from keras_mi.cli import reproduce

    raise SystemExit(reproduce(TABLE, __file__))
