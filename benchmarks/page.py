"""Turns the measurements into the figures and the plot of docs/speed.md."""

from pathlib import Path
from statistics import geometric_mean
from typing import Any

from keras_mi import models
from keras_mi.report.pages import with_block
from keras_mi.report.sheet import Sheet

RESULTS = Path(__file__).with_name("results.json")
PAGE = Path(__file__).parents[1] / "docs" / "speed.md"


def _gain(row: dict[str, Any], other: str) -> float | None:
    return row[other] / row["ours"] if {other, "ours"} <= set(row) else None


def _text(value: float | None, style: str) -> str:
    return "" if value is None else format(value, style)


def _steps(rows: list[dict[str, Any]]) -> Sheet:
    header = ["Model", "Channels", "Ours", "Stock Keras", "braindecode", "Gain on Keras"]
    header += ["Gain on braindecode", "Compiling (s)", "One trial (ms)"]
    lines = [
        [
            models.title(row["model"]),
            str(row["channels"]),
            *(_text(row.get(contender), ".2f") for contender in ("ours", "stock", "braindecode")),
            *(_text(_gain(row, other), ".1f") for other in ("stock", "braindecode")),
            _text(row.get("compile_seconds"), ".0f"),
            _text(row.get("latency_ms"), ".1f"),
        ]
        for row in rows
    ]
    return Sheet("Training step, in ms per trial", header, lines)


def _targets(results: dict[str, Any]) -> Sheet:
    rows = {row["model"]: row for row in results["models"]}
    lines = []

    def at_least(target: str, value: float, least: float) -> None:
        lines.append(
            [f"{target}: at least {least:g}x", f"{value:.1f}x", "yes" if value >= least else "NO"]
        )

    def at_most(target: str, value: float, most: float, unit: str) -> None:
        verdict = "yes" if value <= most else "NO"
        lines.append([f"{target}: at most {most:g}{unit}", f"{value:.2f}{unit}", verdict])

    for name, least in (("msei_enet", 4), ("eegnet", 30), ("eisatc_fusion", 15), ("ameegnet", 15)):
        at_least(f"{models.title(name)} on stock Keras", _gain(rows[name], "stock") or 0, least)
    at_least("EEGNet on braindecode", _gain(rows["eegnet"], "braindecode") or 0, 6)
    for other, title, floor in (("stock", "stock Keras", 1.0), ("braindecode", "braindecode", 1.5)):
        gains = {name: gain for name, row in rows.items() if (gain := _gain(row, other))}
        worst = min(gains, key=gains.__getitem__)
        at_least(f"Smallest gain on {title} ({models.title(worst)})", gains[worst], floor)
    at_least("Geometric mean on braindecode", geometric_mean(gains.values()), 3)
    at_most(
        "A whole fit against its steps", results["fit_seconds"] / results["step_seconds"], 1.3, "x"
    )
    quick = sum(row.get("latency_ms", 10) < 10 for row in rows.values())
    verdict = "yes" if quick == len(rows) else "NO"
    lines.append(["One trial in under 10 ms", f"{quick} of {len(rows)} models", verdict])
    for name, times in results["live_ms"].items():
        at_most(
            f"Live, last sample to command ({name}, slowest of {len(times)})", max(times), 50, " ms"
        )
    sizes = results["worker_megabytes"]
    at_most(f"A worker's memory over {len(sizes)} folds", max(sizes) / 1000, 4, " GB")
    at_most("Its growth over the last 30 of them", sizes[-1] / sizes[-31], 1.1, "x")
    for key, what in (("epoch_seconds", "Time per epoch"), ("peak_megabytes", "The data's memory")):
        at_most(
            f"{what} at ten times the trials", round(results[key][1] / results[key][0], 2), 10, "x"
        )
    return Sheet("Targets", ["Target", "Measured", "Met"], lines)


def figures(results: dict[str, Any]) -> str:
    """The part of the page that is computed from the measurements."""
    versions = ", ".join(f"{name} {version}" for name, version in results["versions"].items())
    machine = (
        f"Measured on {results['cores']} cores of an {results['processor']}, which reach "
        f"{results['gflops']:.0f} GFLOP/s in a large matrix product; {versions}.\n"
    )
    return "\n".join([machine, _steps(results["models"]).markdown(), _targets(results).markdown()])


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
    PAGE.write_text(with_block(PAGE, "measured", figures(results)), "utf-8")
    _plot(results["models"], PAGE.with_suffix(".png"))
