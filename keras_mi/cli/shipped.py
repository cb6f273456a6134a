"""Where the reproduction scripts and their recorded results are."""

from pathlib import Path

_PACKAGE = Path(__file__).parents[1]
# Inside the package once installed; beside it in a checkout.
_INSTALLED = _PACKAGE / "reproductions"
SCRIPTS = _INSTALLED if _INSTALLED.is_dir() else _PACKAGE.parent / "reproductions"
RESULTS = SCRIPTS / "results"


def script_names() -> list[str]:
    """The names that ``keras-mi reproduce`` takes."""
    return sorted(path.stem for path in SCRIPTS.glob("[a-z]*.py"))
