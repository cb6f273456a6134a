"""Measures our training step, stock Keras and braindecode, and rewrites docs/speed.md."""

import argparse
import json
import os
import platform
import re
import subprocess
import sys
import tempfile
import time
import venv
from math import inf
from pathlib import Path
from typing import Any

import psutil

from benchmarks import page, peer, revisions
from benchmarks.timing import TABLE_9
from keras_mi import models

ROOT = Path(__file__).parents[1]
# The others are measured on 22 channels. These are the ones that their papers run on three.
_THREE_CHANNELS = {
    "msei_enet",
    "mshcnn",
    "eeg_inception",
    "mmcnn",
    "smtransformer",
    "deformer",
    "msnn",
}
_SLOW_TO_COMPILE = ("msei_enet", "mmcnn")
# What is measured beside the steps, and compared with no other part.
_PARTS: dict[str, tuple[str, ...]] = {
    name: ("probes", name) for name in ("whole_fit", "scaling", "memory")
} | {"live": ("live",), "starting": ("starting",)}
_STEPS, _TABLE_9, _GPU, _ACCELERATED = "steps", "table9", "gpu", "accelerated"
_PLAIN: tuple[str, ...] = "eegnet", "shallow_convnet", "deep_convnet", "atcnet"
_PLAIN += "eegnet_with_lstm", "with_lstm", "with_true_2d"
_ON_A_GPU = "eegnet", "shallow_convnet", "deep_convnet", "atcnet", "conformer"


def _run(
    python: str | Path, module: str, *arguments: object, limit: float | None = None
) -> dict[str, Any]:
    """One measurement. If it fails, say for want of memory, its figures are left out."""
    command = [str(python), "-m", f"benchmarks.{module}", *map(str, arguments)]
    try:
        done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, timeout=limit)
    except subprocess.TimeoutExpired:
        return {}
    if done.returncode:
        print(f"FAILED: {' '.join(command)}\n{done.stderr[-600:]}", file=sys.stderr)
        return {}
    return json.loads(done.stdout.splitlines()[-1])


def _peer_python(folder: Path) -> Path:
    """braindecode's own environment, made on first use."""
    python = folder / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
    if not python.exists():
        venv.create(folder, with_pip=True)
    if subprocess.run([python, "-c", "import braindecode.models"], capture_output=True).returncode:
        subprocess.run([python, "-m", "pip", "install", "torch==2.13.0", "braindecode"], check=True)
        # These do not load beside a CPU build of PyTorch, and no model here uses them.
        for library in folder.glob("lib/*/site-packages/torchaudio/lib/*.so"):
            library.unlink()
    return python


def _processor() -> str:
    info = Path("/proc/cpuinfo")
    found = re.search(r"model name\s*: (.*)", info.read_text()) if info.exists() else None
    return found[1] if found else platform.processor()


def _steps(names: list[str], peer_python: Path) -> dict[str, Any]:
    results = _run(sys.executable, "probes", "machine")
    results |= {"processor": _processor(), "cores": psutil.cpu_count(), "models": []}
    for name in names:
        channels = 3 if name in _THREE_CHANNELS else 22
        row = {"model": name, "channels": channels}
        row |= _run(sys.executable, "probes", "ours", name, channels)
        row |= _run(sys.executable, "probes", "on_jax", name, channels)
        # On some processors oneDNN slows stock convolutions tenfold, which would flatter us.
        started = time.monotonic()
        stock = [_run(sys.executable, "probes", "stock", name, channels, 0)]
        limit = 1.5 * (time.monotonic() - started)  # what takes longer cannot be the quicker
        stock.append(_run(sys.executable, "probes", "stock", name, channels, 1, limit=limit))
        row |= min(stock, key=lambda found: found.get("stock", inf))
        if name in peer.CLASSES_BY_MODEL:
            row |= _run(peer_python, "peer", name, channels)
            results["versions"] |= row.pop("versions", {})
        results["models"].append(row)
        print({k: round(v, 2) if isinstance(v, float) else v for k, v in row.items()}, flush=True)
    return results


def _against(revision: str, names: list[str]) -> None:
    with revisions.checked_out(revision) as other:
        for name in names:
            times = revisions.compared(other, name, 3 if name in _THREE_CHANNELS else 22)
            said = ", ".join(f"{what} {value:.2f} times as long" for what, value in times.items())
            print(f"{name}: {said}", flush=True)


def _table9() -> dict[str, Any]:
    rows = {}
    for name in TABLE_9:
        rows[name] = _run(sys.executable, "probes", "in_table9", name)
        if name in _SLOW_TO_COMPILE:
            with tempfile.TemporaryDirectory() as cache:  # the first run fills it
                runs = [_run(sys.executable, "probes", "in_table9", name, cache) for _ in range(2)]
            rows[name]["cached_seconds"] = runs[1].get("compile_seconds")
    return {_TABLE_9: rows}


def _gpu(peer_python: Path) -> dict[str, Any]:
    rows = {
        name: _run(sys.executable, "gpu", "update", name, 22)
        | _run(peer_python, "peer", name, 22, "cuda")
        for name in _ON_A_GPU
    }
    found = {"updates": rows} | _run(sys.executable, "gpu", "table9")
    if "table9_seconds" not in found or not all(
        {"ours", "braindecode"} <= set(r) for r in rows.values()
    ):
        sys.exit(f"Some measurements on the GPU failed, so nothing is written. The rest: {found}")
    return {_GPU: found}


def _measured(part: str, peer_folder: Path) -> dict[str, Any]:
    if part == _STEPS:
        return _steps(models.names(), _peer_python(peer_folder))
    if part == _ACCELERATED:
        return {part: {name: _run(sys.executable, part, name) for name in _PLAIN}}
    if part == _GPU:
        return _gpu(_peer_python(peer_folder))
    return _table9() if part == _TABLE_9 else _run(sys.executable, *_PARTS[part])


def main() -> None:
    """Measure, and write the figures."""
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument(
        "--peer", type=Path, default=ROOT / ".venv-peer", help="braindecode's environment"
    )
    parts = [*_PARTS, _TABLE_9, _ACCELERATED]
    only = parser.add_mutually_exclusive_group()
    only.add_argument("--models", help="only print these rows, comma-separated")
    only.add_argument(
        "--parts", nargs="+", choices=[_STEPS, *parts, _GPU], help="measure only these"
    )
    parser.add_argument(
        "--against", metavar="COMMIT", help="only print how each step compares with that commit's"
    )
    flags = parser.parse_args()
    if psutil.cpu_percent(interval=2) > 25:
        print("The machine is busy, so the figures will be off.", file=sys.stderr)
    if flags.against:
        _against(flags.against, flags.models.split(",") if flags.models else models.names())
        return
    if flags.models:
        _steps(flags.models.split(","), _peer_python(flags.peer.absolute()))
        return
    results = json.loads(page.RESULTS.read_text())
    for part in flags.parts or [_STEPS, *parts]:
        results |= _measured(part, flags.peer.absolute())
        page.RESULTS.write_text(json.dumps(results, indent=1) + "\n")  # a stop then loses one part
    page.rewrite(results)
    print(*page.blocks(results).values(), sep="\n")


if __name__ == "__main__":
    main()
