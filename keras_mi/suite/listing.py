"""``keras-mi list``: the tables, models and weights, and the data sets with what is on disk."""

import re
from collections import defaultdict
from pathlib import Path
from statistics import mean
from typing import Any

from keras_mi import datasets, pretrained
from keras_mi._util.options import takes
from keras_mi._util.ranges import format_ranges
from keras_mi.classifier.weight_folder import Card, WeightFolder
from keras_mi.datasets import moabb_sets
from keras_mi.datasets.storage import StoredDataset
from keras_mi.models.catalogue import ALL
from keras_mi.report.rendering.text_table import TextTable
from keras_mi.runs.options import DataOptions
from keras_mi.suite import scripts


@takes(DataOptions, only=["data_dir"])
def catalogue(**flags: Any) -> list[TextTable]:
    """Show the tables, models, weights and data sets.

    Nothing is downloaded.

    Returns:
        Five tables of text, each with a ``caption``, a ``header`` and ``rows``.
    """
    tables = [[name, scripts.table_of(name).title] for name in scripts.script_names()]
    data = [_dataset_row(name, DataOptions.of(flags).data_dir) for name in datasets.names()]
    return [
        TextTable("Tables and figures: keras-mi reproduce NAME", ["Name", "Title"], tables),
        TextTable(
            "Models", ["Name", "Title"], [[name, entry.title] for name, entry in ALL.items()]
        ),
        weights_text_table(),
        TextTable("Data sets", ["Name", "Title", "Subjects", "On disk", "Folder"], data),
        TextTable(
            "Data sets of MOABB: --on NAME",
            ["Name", "Subjects", "Sessions", "Classes"],
            [_moabb_row(*named) for named in moabb_sets.catalogue().items()],
        ),
    ]


def _moabb_row(name: str, source: Any) -> list[str]:
    classes = list(source.event_id)
    named = ", ".join(classes) if len(classes) < 5 else f"{len(classes)} classes"
    counts = format_ranges(source.subject_list), str(source.n_sessions)
    return [moabb_sets.PREFIX + name, *counts, named]


def _dataset_row(name: str, data_dir: Path | None) -> list[str]:
    dataset = datasets.get(name)
    if not isinstance(dataset, StoredDataset):
        return [name, dataset.title, "any", "needs no files", ""]
    present = format_ranges(dataset.subjects_on_disk(data_dir)) or "none"
    folder = str(dataset.folder(data_dir).root)
    return [name, dataset.title, f"1-{dataset.n_subjects}", present, folder]


def weights_text_table() -> TextTable:
    """The shipped weights. The fits of single subjects share a row, with their mean accuracy."""
    weight_folder, families = WeightFolder(pretrained.FOLDER), defaultdict(list)
    for name in weight_folder.names():
        families[re.sub(r"(?<=_s)\d+|(?<=_fold)\d+", "N", name)].append(weight_folder.card(name))
    rows = [
        [
            name,
            str(len(cards)),
            " ".join(channels) if len(channels := cards[0]["channels"]) < 6 else str(len(channels)),
            f"{cards[0]['sfreq']:g}",
            str(len(cards[0]["classes"])),
            f"{mean(card['accuracy'] for card in cards):.1f}",
            *("" if value is None else f"{value:.1f}" for value in _probes(cards[0])),
        ]
        for name, cards in families.items()
    ]
    header = ["Name", "Files", "Channels", "Hz", "Classes", "Held\nout"]
    header += ["Above\n5 Hz", "Below\n5 Hz", "Other\ndata"]
    return TextTable("Pretrained weights, and their accuracy (%)", header, rows)


def _probes(card: Card) -> list[float | None]:
    bands, other = card.get("accuracy_by_band", {}), card.get("other_data") or {}
    return [bands.get("above 5"), bands.get("below 5"), other.get("accuracy")]
