"""MSEI-ENet (Wu, Fei, Chen and Pan 2025): its data, recipes, published numbers and erratum."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from keras_mi import models
from keras_mi.datasets import MOTOR, BCIIV2a, PhysioNet
from keras_mi.evaluation import LeaveOneSubjectOut, PooledKFold
from keras_mi.papers import sources
from keras_mi.papers.checks import Check, Comparison, count, shape
from keras_mi.signal import fit_pipeline
from keras_mi.training import presets
from keras_mi.trials import Trials

PIPELINE = presets.MSEI_PIPELINE
FOUR_CLASS = presets.MSEI_FOUR_CLASS
# The early stop keeps one of the first epochs, when BatchNorm's statistics have hardly settled.
LONGER = replace(FOUR_CLASS, epochs=25, patience=None)
TWO_CLASS = presets.MSEI_TWO_CLASS

BCI_IV_2A = BCIIV2a(channels=MOTOR)
# The paper draws 20 subjects at random and does not name them.
PHYSIONET = PhysioNet(channels=MOTOR, subjects=(*range(1, 19), 26, 42), trials_per_class=21)

BCI_IV_2A_HANDS = BCIIV2a(channels=MOTOR, classes=("left_hand", "right_hand"))
POOLED = PooledKFold(folds=5, validation=0.2)
ACROSS_SUBJECTS = LeaveOneSubjectOut(validation=0.2)

# The prefixes of each part's layers, and the last of them.
_MODULES = {
    "Main scale": (("main_",), "main_eca_gate1"),
    "Aux 1 scale": (("aux1_",), "aux1_eca_gate1"),
    "Aux 2 scale": (("aux2_",), "aux2_eca_gate1"),
    "MSEI module": (("main_", "aux1_", "aux2_"), "msei"),
    "Encoder module": (("encoder_",), "encoder"),
    "Output module": (("output_",), ""),
    "Total": ((), ""),
}


table, figure = sources.readers("msei")


def check_parameters() -> Check:
    """The built network against Table 4, module by module.

    Returns:
        The paper's values beside those that were built. Its ``passed`` says whether they agree.
    """
    network = models.build("msei_enet", 3, 1000, 4)
    literal = models.build("msei_enet", 3, 1000, 4, main_kernels=(500, 250, 125))
    comparisons = [
        Comparison(row["part"], int(row["parameters"]), count(network, *_MODULES[row["part"]][0]))
        for row in sources.rows("msei_table4")
    ]
    comparisons[0] = replace(comparisons[0], note="with a kernel of 62, not Table 2's 125")
    return Check(
        "MSEI-ENet's parameters against its Table 4",
        comparisons,
        "Erratum: Tables 2 and 4 contradict each other. Table 2's kernels (500, 250, 125) give "
        f"the Main scale {count(literal, 'main_'):,} parameters and the model {count(literal):,}. "
        "A third kernel of 62, the default here, meets Table 4.",
    )


def check_modules() -> Check:
    """All of Table 4: the parameters, and the modules' output shapes.

    Returns:
        The paper's values beside those that were built. Its ``passed`` says whether they agree.
    """
    network, check = models.build("msei_enet", 3, 1000, 4), check_parameters()
    shapes = [
        Comparison(f"{row['part']}: output", printed, shape(network, _MODULES[row["part"]][1]))
        for row in sources.rows("msei_table4")
        if (printed := row["output (maps x time)"])
    ]
    return replace(check, comparisons=check.comparisons + shapes)


def check_scale(scale: str, number: int) -> Check:
    """A scale's layers against Table 2 (``"main"``) or Table 3 (``"aux1"``).

    Args:
        scale: ``"main"`` or ``"aux1"``.
        number: The paper's table, which is 2 or 3.

    Returns:
        The paper's values beside those that were built. Its ``passed`` says whether they agree.
    """
    network, comparisons = models.build("msei_enet", 3, 1000, 4), []
    for row in sources.rows(f"msei_table{number}"):
        branch = int(row.pop("branch"))
        temporal, spatial, dropout, pool = (
            network.get_layer(f"{scale}_front{branch}_{part}")
            for part in ("temporal", "spatial", "dropout", "pool")
        )
        built: dict[str, Any] = {
            "filters": temporal.filters,
            "kernel": temporal.kernel_size[1],
            "depth": spatial.depth_multiplier,
            "spatial kernel": spatial.kernel_size[0],
            "dropout": dropout.rate,
            "pool": pool.pool_size[1],
        }
        if scale == "main":
            second = network.get_layer(f"main_bank1_branch{branch}")
            built |= {"second filters": second.filters, "second kernel": second.kernel_size[0]}
            built["second pool"] = network.get_layer("main_avg_pool1").pool_size[0]
        for column, printed in row.items():
            erratum = (scale, branch, column) == ("main", 3, "kernel")
            line = Comparison(f"Branch {branch}: {column}", printed, str(built[column]))
            comparisons.append(replace(line, note="erratum", binding=False) if erratum else line)
    remark = check_parameters().remark if scale == "main" else ""
    return Check(f"MSEI-ENet's {scale} scale against its Table {number}", comparisons, remark)


def count_windows(data: Mapping[str, Trials]) -> Check:
    """Table 1: what the pipeline makes of the first fold of each split.

    Args:
        data: The trials of each data set, by its name.

    Returns:
        The paper's values beside those that were built. Its ``passed`` says whether they agree.
    """
    rows = sources.rows("msei_table1")
    if "simulated" in data:
        rows = [row | {"dataset": "simulated", "per class": "", "total": ""} for row in rows]
    comparisons = []
    for row in {(r["experiment"], r["dataset"], r["part"]): r for r in rows}.values():
        counts = {}
        if trials := data.get(row["dataset"]):
            fold = (POOLED if row["experiment"] == "global-CV" else ACROSS_SUBJECTS).split(trials)[
                0
            ]
            labels = trials.with_ids(fold.test).labels
            if row["part"] != "test":
                windows = fit_pipeline(
                    PIPELINE, trials.with_ids(fold.train), np.random.default_rng(0)
                )[1]
                labels = np.concatenate([windows.labels, trials.with_ids(fold.validation).labels])
            counts = {"per class": int(np.sum(labels == 0)), "total": len(labels)}
        for column in ("per class", "total"):
            item = f"{row['experiment']}, {row['dataset']}, {row['part']}: {column}"
            printed, built = int(row[column]) if row[column] else None, counts.get(column)
            comparisons.append(
                Comparison(item, printed, built, dataset=row["dataset"], binding=False)
            )
    remark = (
        "Counted on the first fold; 'per class' is the left hand. The paper rounds per class, "
        "so a stratified fold can be a few trials, or tens of windows, away."
    )
    return Check("MSEI-ENet's windows against its Table 1", comparisons, remark)
