"""MSEI-ENet (Wu, Fei, Chen and Pan 2025): its data, recipes, published numbers and erratum."""

from keras_mi import models
from keras_mi.datasets import MOTOR, BCIIV2a, PhysioNet
from keras_mi.papers import sources
from keras_mi.papers.checks import Check, Comparison, count
from keras_mi.training import presets

PIPELINE = presets.MSEI_PIPELINE
FOUR_CLASS = presets.MSEI_FOUR_CLASS
TWO_CLASS = presets.MSEI_TWO_CLASS

BCI_IV_2A = BCIIV2a(channels=MOTOR)
# The paper draws 20 subjects at random and does not name them.
PHYSIONET = PhysioNet(channels=MOTOR, subjects=(*range(1, 20), 42), trials_per_class=21)

_MODULES = {
    "Main scale": ("main_",),
    "Aux 1 scale": ("aux1_",),
    "Aux 2 scale": ("aux2_",),
    "MSEI module": ("main_", "aux1_", "aux2_"),
    "Encoder module": ("encoder_",),
    "Output module": ("output_",),
    "Total": (),
}


def table(number: int) -> sources.Published:
    """A table of results, as printed."""
    return sources.results(f"msei_table{number}")


def check_parameters() -> Check:
    """The built network against Table 4, module by module."""
    network = models.build("msei_enet", 3, 1000, 4)
    literal = models.build("msei_enet", 3, 1000, 4, main_kernels=(500, 250, 125))
    comparisons = [
        Comparison(row["part"], int(row["parameters"]), count(network, *_MODULES[row["part"]]))
        for row in sources.rows("msei_table4")
    ]
    return Check(
        "MSEI-ENet's parameters against its Table 4",
        comparisons,
        "Erratum: Tables 2 and 4 contradict each other. Table 2's kernels (500, 250, 125) give "
        f"the Main scale {count(literal, 'main_'):,} parameters and the model {count(literal):,}. "
        "A third kernel of 62, the default here, meets Table 4.",
    )
