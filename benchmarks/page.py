"""Turns the measurements into the figures and the plot of docs/speed.md."""

from pathlib import Path
from statistics import geometric_mean
from typing import Any

from benchmarks.timing import BATCH
from keras_mi import models
from keras_mi.report.numbers import recorded
from keras_mi.report.rendering.text_table import TextTable
from keras_mi.runs.options import Scope
from keras_mi.runs.settings import STATED
from keras_mi.suite import scripts
from tools.pages import with_block

RESULTS = Path(__file__).with_name("results.json")
PAGE = Path(__file__).parents[1] / "docs" / "speed.md"
README = PAGE.parents[1] / "README.md"
_BATCHES_PER_EPOCH = 43  # 1,076 training trials give ten windows each, in batches of 256
_CONTENDERS = "ours", "jax", "stock", "braindecode"
# Less than this is within what a figure moves between two runs.
_CLEARLY = 1.5


def _gain(row: dict[str, Any], other: str) -> float | None:
    return row[other] / row["ours"] if {other, "ours"} <= set(row) else None


def _text(value: float | None, style: str) -> str:
    return "" if value is None else format(value, style)


def _steps(rows: list[dict[str, Any]]) -> TextTable:
    header = [
        "Model",
        "Channels",
        "Ours (ms)",
        "Ours on JAX (ms)",
        "Stock Keras (ms)",
        "braindecode (ms)",
    ]
    header += ["Gain on Keras", "Gain on braindecode", "Compiling (s)", "One trial (ms)"]
    lines = [
        [
            models.title(row["model"]),
            str(row["channels"]),
            *(_text(row.get(contender), ".2f") for contender in _CONTENDERS),
            *(_text(_gain(row, other), ".1f") for other in ("stock", "braindecode")),
            _text(row.get("compile_seconds"), ".0f"),
            _text(row.get("latency_ms"), ".1f"),
        ]
        for row in rows
    ]
    return TextTable("", header, lines)


def _accelerated(networks: dict[str, dict[str, float]]) -> TextTable:
    def spread(found: dict[str, float], *keys: str) -> str:
        values = [value for key, value in found.items() if key.startswith(keys)]
        ends = (min(values), max(values)) if values else ()
        return " to ".join(dict.fromkeys(f"{value:.2f}" for value in ends))

    header = ["Network", "Plain", "Accelerated", "The zoo's", "In a table", "The zoo's, in a table"]
    titles = {"eegnet_with_lstm": "EEGNet's first block and an LSTM"}
    titles |= {"with_lstm": "A convolution and an LSTM", "with_true_2d": "2-D convolutions"}
    lines = [
        [
            titles.get(name) or models.title(name),
            spread(found, "keras: plain"),
            *(
                spread(found, *(f"{who}: {form}" for form in forms))
                for who in ("keras", "table")
                for forms in (("channels", "time", "1"), ("zoo",))
            ),
        ]
        for name, found in networks.items()
    ]
    return TextTable("", header, lines)


def _batches_of_table9() -> dict[str, int]:
    """How many batches each model's recorded folds of PhysioNet were trained on, with one seed."""
    used = recorded.summary_of(scripts.table_of("msei_table9"), Scope(seed=(0,))).used
    return {
        cell.row.name: sum(record.epochs_run for record in records)
        * (2 if cell.row.name == "smtransformer" else 1)  # it adds mirror images
        * _BATCHES_PER_EPOCH
        for cell, records in used.items()
        if cell.dataset.name == "physionet" and cell.protocol == STATED
    }


def _table9(rows: dict[str, dict[str, float]]) -> TextTable:
    header = ["Model", "One batch (s)", "Five folds (hours)"]
    header += ["Compiling (s)", "Compiling from a cache (s)"]
    batches = _batches_of_table9()
    hours = {name: row["step_seconds"] * batches[name] / 3600 for name, row in rows.items()}
    lines = [
        [
            models.title(name),
            f"{row['step_seconds']:.2f}",
            f"{hours[name]:.1f}",
            f"{row['compile_seconds']:.0f}",
            _text(row.get("cached_seconds"), ".0f"),
        ]
        for name, row in rows.items()
    ]
    return TextTable("", header, [*lines, ["All seven", "", f"{sum(hours.values()):.1f}", "", ""]])


def _starting(seconds: dict[str, float]) -> TextTable:
    lines = [
        [
            "Importing TensorFlow and Keras" if name == "import" else f"keras-mi predict {name}",
            f"{taken:.1f}",
            f"{taken / seconds['import']:.2f}",
        ]
        for name, taken in seconds.items()
    ]
    return TextTable("", ["Command", "Seconds", "Times the import"], lines)


def _others(results: dict[str, Any]) -> TextTable:
    def growth(key: str) -> str:
        return f"{results[key][1] / results[key][0]:.1f} times"

    sizes, whole = results["worker_megabytes"], results["fit_seconds"] / results["step_seconds"]
    lines = [
        [f"Live delay with {name}, slowest of {len(times)} trials", f"{max(times):.0f} ms"]
        for name, times in results["live_ms"].items()
    ]
    lines += [
        ["A whole fit, against its steps alone", f"{whole:.2f} times"],
        [f"A worker's greatest memory over {len(sizes)} fits", f"{max(sizes) / 1000:.2f} GB"],
        ["Its growth over the last 30 of them", f"{sizes[-1] / sizes[-31] - 1:.1%}"],
        ["An epoch's time, with ten times the trials", growth("epoch_seconds")],
        ["The data's memory, with ten times the trials", growth("peak_megabytes")],
    ]
    return TextTable("", ["What", "Measured"], lines)


def gains(results: dict[str, Any]) -> str:
    """The sentence that sums the training steps up, here and in the README."""
    stock, peer = (
        [gain for row in results["models"] if (gain := _gain(row, other))]
        for other in ("stock", "braindecode")
    )
    return (
        f"A training step is {min(stock):.1f} to {max(stock):.0f} times as fast as with Keras's "
        f"own layers. Against the library braindecode, the geometric mean of {len(peer)} networks "
        f"is {geometric_mean(peer):.1f} times.\n"
    )


def _jax(rows: list[dict[str, Any]]) -> str:
    times = {models.title(row["model"]): gain for row in rows if (gain := _gain(row, "jax"))}
    if not times:
        return "JAX has not been timed on this CPU.\n"
    quicker = ", ".join(name for name, time in times.items() if time < 1 / _CLEARLY)
    return (
        f"On this CPU, a step under JAX takes {min(times.values()):.1f} to "
        f"{max(times.values()):.1f} times as long as under TensorFlow. "
        f"JAX is clearly quicker for {quicker or 'none of the networks'}.\n"
    )


def _gpu(found: dict[str, Any] | None) -> str:
    if found is None:
        return "**Nothing has been measured on a GPU, and no code here has run on one.**\n"
    rows = found["updates"].values()
    gain = geometric_mean(BATCH * row["braindecode"] / row["ours"] for row in rows)
    on_gpu, recorded = found["accuracies"]["gpu"], found["accuracies"]["recorded"]
    gap = max(abs(accuracy - recorded[name]) for name, accuracy in on_gpu.items())
    return (
        f"On an {next(iter(rows))['card']}, Table 9 takes {found['table9_seconds'] / 60:.1f} "
        f"minutes on PhysioNet, and its accuracies lie within {gap:.1f} points of the CPU's. "
        f"An update is {gain:.1f} times as fast as braindecode's.\n"
    )


def blocks(results: dict[str, Any]) -> dict[str, str]:
    """The parts of the page that are computed from the measurements, by name."""
    versions = ", ".join(f"{name} {version}" for name, version in results["versions"].items())
    machine = (
        f"All figures were measured on {results['cores']} cores of an {results['processor']}, "
        f"which reach {results['gflops']:.0f} GFLOP/s in a large matrix product, with {versions}.\n"
    )
    text_tables = {
        "steps": _steps(results["models"]),
        "accelerated": _accelerated(results["accelerated"]),
        "table9": _table9(results["table9"]),
        "starting": _starting(results["start_seconds"]),
        "others": _others(results),
    }
    tables = {name: text_table.markdown(heading=False) for name, text_table in text_tables.items()}
    backends = {"jax": _jax(results["models"]), "gpu": _gpu(results.get("gpu"))}
    return {"gains": gains(results), "machine": machine, **backends, **tables}


def _plot(rows: list[dict[str, Any]], path: Path) -> None:
    from matplotlib.figure import Figure

    rows = sorted((row for row in rows if "ours" in row), key=lambda row: row["ours"])
    figure = Figure((7.5, 1.2 + 0.27 * len(rows)), layout="constrained")
    axis = figure.subplots()
    styles = {
        "ours": ("keras_mi", "#1f6fb2", "o"),
        "braindecode": ("braindecode", "#e08214", "D"),
        "stock": ("stock Keras", "#777777", "s"),
    }
    for key, (label, colour, marker) in styles.items():
        points = [(row[key], place) for place, row in enumerate(rows) if key in row]
        axis.scatter(*zip(*points, strict=True), label=label, color=colour, marker=marker, zorder=3)
    names = [f"{models.title(row['model'])} ({row['channels']})" for row in rows]
    axis.set_yticks(range(len(rows)), names)
    axis.set(xscale="log", xlabel="Training step, ms per trial (channels in brackets)")
    axis.xaxis.set_major_formatter("{x:g}")
    axis.invert_yaxis()
    axis.grid(color="#e6e6e6")
    figure.legend(loc="outside upper center", ncols=3, frameon=False)
    figure.savefig(path, dpi=110)


def rewrite(results: dict[str, Any]) -> None:
    """Put the figures into the page, and redraw its plot."""
    for name, text in blocks(results).items():
        PAGE.write_text(with_block(PAGE, name, text), "utf-8")
    README.write_text(with_block(README, "gains", gains(results)), "utf-8")
    _plot(results["models"], PAGE.with_suffix(".png"))
