"""``keras-mi list``: the tables, models and weights, and the data sets with what is on disk."""

from pathlib import Path

from rich.console import Console

from keras_mi import baselines, datasets, models
from keras_mi.datasets.storage import StoredDataset
from keras_mi.ranges import format_ranges
from keras_mi.report.sheet import Sheet
from keras_mi.suite import shipped
from keras_mi.suite.manual import weights_sheet


def _dataset_row(name: str, data_dir: Path | None) -> list[str]:
    dataset = datasets.get(name)
    if not isinstance(dataset, StoredDataset):
        return [name, dataset.title, "any", "needs no files", ""]
    present = format_ranges(dataset.subjects_on_disk(data_dir)) or "none"
    return [
        name,
        dataset.title,
        f"1-{dataset.n_subjects}",
        present,
        str(dataset.folder(data_dir).root),
    ]


def show_catalogue(data_dir: Path | None) -> None:
    """Print the four lists. Nothing is downloaded."""
    tables = [[name, shipped.table_of(name).title] for name in shipped.script_names()]
    titles = {
        name: models.title(name) for name in [*models.names(), "recommended", "recommended_hands"]
    } | baselines.TITLES
    data = [_dataset_row(name, data_dir) for name in datasets.names()]
    for sheet in (
        Sheet("Tables and figures: keras-mi reproduce NAME", ["Name", "Title"], tables),
        Sheet("Models", ["Name", "Title"], list(titles.items())),
        weights_sheet(),
        Sheet("Data sets", ["Name", "Title", "Subjects", "On disk", "Folder"], data),
    ):
        sheet.show(Console(highlight=False))
