"""EISATC-Fusion (Liang et al. 2024): its recipes, baselines, published numbers and counts."""

from dataclasses import replace
from typing import Any

from keras_mi import models
from keras_mi.evaluation import LeaveOneSubjectOut, SessionHoldOut
from keras_mi.papers import sources
from keras_mi.papers.checks import Check, Comparison, count
from keras_mi.training import presets

PIPELINE = presets.EISATC_PIPELINE
WITHIN_SUBJECT = presets.EISATC_RECIPE
ACROSS_SUBJECTS = replace(WITHIN_SUBJECT, batch_size=128, patience=100)

SESSIONS = SessionHoldOut(folds=5)
TRANSFER = LeaveOneSubjectOut(folds=5, calibration=True)

# The options that give each network as the authors ran it.
BASELINES: dict[str, dict[str, Any]] = {
    "eegnet": {"pytorch": True},
    "shallow_convnet": {"pytorch": True},
    "deep_convnet": {"pytorch": True},
    "eeg_tcnet": {"pytorch": True, "dropout": 0.3},
}
EDSI = {"without": "all_but_edsi"}
EEGNET_16_2 = {"pytorch": True, "filters": 16, "kernel": 32, "separable_kernel": 4, "pools": (8, 8)}
EEG_TDSCN = BASELINES["eeg_tcnet"] | {"separable": True}
NO_BIAS = {"classifier_bias": False}

table, figure = sources.readers("eisatc")


def check_parameters() -> Check:
    """The five published counts. All are for IV 2a, and leave out BatchNorm's statistics.

    Returns:
        The paper's values beside those that were built. Its ``passed`` says whether they agree.
    """
    published = {row["model"]: int(row["parameters"]) for row in sources.rows("eisatc_counts")}
    network = models.build("eisatc_fusion", 22, 1000, 4)
    whole = count(network, trainable_only=True)
    scalars = count(network, "msa_attention", "classifier_fusion")
    comparisons = [
        Comparison("EISATC-Fusion", published["EISATC-Fusion"], whole - scalars, "exact"),
        Comparison("  its scalars (beta, omega)", None, scalars, "left out by the paper"),
        Comparison("  all that train", None, whole),
    ]
    for title, name, options, status in (
        ("EDSI", "eisatc_fusion", EDSI, "exact"),
        ("EEGNet-16,2", "eegnet", EEGNET_16_2, "inferred: a separable kernel of 4"),
        ("EEG-TCNet", "eeg_tcnet", BASELINES["eeg_tcnet"], "exact"),
        ("EEG+TDSCN", "eeg_tcnet", EEG_TDSCN, "inferred, and not unique"),
    ):
        built = count(models.build(name, 22, 1000, 4, **options), trainable_only=True)
        comparisons.append(Comparison(title, published[title], built, status))
    return Check("EISATC-Fusion's trainable parameters against the paper", comparisons)
