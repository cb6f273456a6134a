"""``--plan``: what a run would cost, in words."""

from collections.abc import Sequence
from dataclasses import dataclass

from rich.console import Console
from rich.filesize import decimal

from keras_mi.datasets import Dataset, Moabb
from keras_mi.datasets.storage import StoredDataset, bytes_to_download, free_space
from keras_mi.errors import DataError, KerasMIError
from keras_mi.report.numbers.protocols import count
from keras_mi.report.rendering.progress import duration
from keras_mi.report.rendering.terminal import say
from keras_mi.report.rendering.text_table import TextTable
from keras_mi.runs.executors import local, workers
from keras_mi.runs.forecast import Workload, wall_seconds
from keras_mi.runs.options import RunOptions
from keras_mi.runs.plan import Cell
from keras_mi.training.devices import nvidia_cards

_HOUR = 3600
_ON_DISK = "Its files are on disk, so nothing must be downloaded."
_TERMS = (
    "A fit is the training of one model on one fold. A worker is a process that does one fit at "
    "a time. The times are scaled from recorded fits of the same model, on other computers."
)
_SHORTER = """To shorten it:
  --budget 30m    trains for that time; the same command goes on later
  --models A,B    runs only these rows, and --datasets A only this data set
  --folds 1       runs only the first fold of each row
  --quick         runs only the first fold, and only for a few epochs
  --scheduler URL shares the fits among the computers of a Dask cluster"""


def between(low: float, high: float) -> str:
    """Write a range of seconds in words, such as ``12 min to 3.5 h``."""
    return (
        duration(high)
        if duration(low) == duration(high)
        else f"{duration(low)} to {duration(high)}"
    )


def gibibytes(size: float) -> str:
    """Write a number of bytes in words, such as ``3.7 GiB``."""
    return f"{size / 2**30:.1f} GiB"


@dataclass(frozen=True)
class Plan:
    """What a run has left to do.

    Attributes:
        estimates: The time and the memory that are left for each row on each data set.
        files: A sentence for each data set's label: whether anything must be downloaded.
        out_of_reach: The labels of data sets that the run cannot get, and so will pass over.
    """

    estimates: Sequence[Workload]
    options: RunOptions
    files: dict[str, str]
    out_of_reach: frozenset[str]
    can_be_narrowed: bool = True

    @classmethod
    def of(
        cls, estimates: Sequence[Workload], options: RunOptions, can_be_narrowed: bool = True
    ) -> "Plan":
        """Looks at what is on disk. No server is asked."""
        found = {e.cell.label: _files(e.cell, options) for e in estimates}
        beyond = frozenset(label for label, (_, usable) in found.items() if not usable)
        return cls(
            estimates,
            options,
            {label: text for label, (text, _) in found.items()},
            beyond,
            can_be_narrowed,
        )

    @property
    def possible(self) -> list[Workload]:
        """The estimates of the rows whose data is on disk, or can be downloaded."""
        return [e for e in self.estimates if e.cell.label not in self.out_of_reach]

    @property
    def workers(self) -> int:
        """How many fits would run at once on this computer's processor."""
        return workers.count_workers(self.options, self.possible)

    @property
    def seconds(self) -> tuple[float, float]:
        """The least and the most that the run is expected to take on this computer."""
        return wall_seconds(self.possible, self.workers)

    @property
    def is_long(self) -> bool:
        """Whether the run may take over an hour, which flags could shorten."""
        return self.seconds[1] > _HOUR and self.can_be_narrowed

    def total(self) -> str:
        """The whole run, in a sentence or two."""
        if not (fits := sum(estimate.to_do for estimate in self.possible)):
            return "No fit is left to do with the data that the run can get."
        unknown = sum(estimate.to_do for estimate in self.possible if not estimate.known)
        time = f"about {between(*self.seconds)} with {count(self.workers, 'worker')}"
        text = (
            f"There {'is' if fits == 1 else 'are'} {count(fits, 'fit')} to do"
            + f", in {time}" * (unknown < fits)
        )
        text += f", apart from {unknown} whose time is unknown." if 0 < unknown < fits else "."
        if self.options.scheduler:
            text += " Your cluster may be much faster."
        elif self.options.device != "cpu" and nvidia_cards():
            text += " Your GPU should be much faster."
        if self.options.budget and self.options.budget < self.seconds[1]:
            text += f" The budget stops it after {duration(self.options.budget)}."
        return text

    def downloads(self) -> str:
        """What the run must download in all; empty if nothing."""
        cells, where = {e.cell.label: e.cell for e in self.possible}.values(), self.options.data_dir
        size = sum(bytes_to_download(cell.dataset, cell.subjects_planned, where) for cell in cells)
        return f"The downloads take {decimal(size)}." if size else ""

    def memory(self) -> str:
        """What the workers need, with a warning if the computer does not have it."""
        needed, available = workers.memory_needed(self.possible), local.available_memory()
        text = (
            f"A worker needs up to {gibibytes(needed)} of memory; {gibibytes(available)} is free."
        )
        if not self.lacks_memory:
            return text
        remedy = "Use fewer --jobs" if self.workers > 1 else "Close other programs"
        return f"{text} That may not be enough. {remedy}, or leave out large rows with --models."

    @property
    def lacks_memory(self) -> bool:
        """Whether the workers together may need more than is free."""
        busy = min(self.workers, sum(estimate.to_do for estimate in self.possible))
        needed = busy * workers.memory_needed(self.possible)
        return needed > local.available_memory() and not self.options.scheduler

    def show(self, console: Console) -> None:
        """Print a line for each row, and the total."""
        if not self.estimates:
            say(console, "Nothing is trained for this table, so it takes seconds.")
            return
        for label, files in self.files.items():
            own = [estimate for estimate in self.estimates if estimate.cell.label == label]
            TextTable.of(own[0].cell.title, map(_line, own)).show(console)
            say(console, files)
        say(console, f"\n{self.total()} {self.downloads()}".rstrip())
        if any(estimate.to_do for estimate in self.possible):
            say(console, f"{self.memory()}\n\n{_TERMS}")
        if self.is_long:
            say(console, f"\n{_SHORTER}")


def _line(estimate: Workload) -> dict[str, str]:
    line = {"Model": estimate.cell.method, "Fits\ndone": str(estimate.done)}
    line["Fits\nto do"] = str(estimate.to_do) + f" ({estimate.begun} begun)" * bool(estimate.begun)
    if estimate.to_do:
        line["Time for\none worker"] = between(*estimate.seconds) if estimate.known else "unknown"
        line["Memory of\na worker"] = gibibytes(estimate.memory)
    return line


def _files(cell: Cell, options: RunOptions) -> tuple[str, bool]:
    """What a data set lacks, and whether a run can use it all the same."""
    found = [_files_of(*source, options) for source in cell.dataset.sources(cell.subjects_planned)]
    lacking = [text for text, _ in found if text != _ON_DISK]
    return " ".join(lacking) or _ON_DISK, all(usable for _, usable in found)


def _files_of(dataset: Dataset, subjects: Sequence[int], options: RunOptions) -> tuple[str, bool]:
    if not isinstance(dataset, StoredDataset):
        try:
            dataset.fetch(subjects, options.data_dir, offline=True)
        except KerasMIError as error:
            if isinstance(dataset, Moabb) and not options.offline:
                return "The run has MOABB download its files, whose size is not known here.", True
            return str(error), False
        return "Nothing must be downloaded.", True
    try:
        absent = dataset.absent(subjects, options.data_dir)
    except DataError as error:
        return str(error), False
    if not absent:
        return _ON_DISK, True
    size, root = sum(map(dataset.download_size, absent)), dataset.folder(options.data_dir).root
    names = ", ".join(absent[:2]) + (", ..." if len(absent) > 2 else "")
    text = (
        f"{count(len(absent), 'file')} ({names}{f'; {decimal(size)}' if size else ''}) must be "
        f"downloaded from {dataset.url} into {root}, where {decimal(free_space(root))} is free."
    )
    if not dataset.downloadable or options.offline:
        how = "with --offline" if dataset.downloadable else "until you have done that by hand"
        return f"{text} The run passes over this data set {how}.", False
    if size > free_space(root):
        return f"{text} That is too little: make room, or choose another --data-dir.", False
    return f"{text} The run does that by itself, which the time does not include.", True
