"""What a user should know when some trials meet a fitted classifier."""

from keras_mi.classifier.fitted import Fitted
from keras_mi.signal import interference
from keras_mi.trials import Filters, Trials


def about(fit: Fitted, trials: Trials) -> dict[str, str]:
    """The warnings that the user has not had yet, by their kind."""
    checks = {"adapting": _on_adapting, "filters": _on_filters, "interference": _on_interference}
    found = {kind: check(fit, trials) for kind, check in checks.items() if kind not in fit.warned}
    return {kind: text for kind, text in found.items() if text}


def _on_adapting(fit: Fitted, trials: Trials) -> str:
    return fit.pipeline.misses(trials) * (
        "This classifier has not been adapted to the recording, which costs accuracy. "
        "Adapting needs no labels: use adapt(X) in Python, or --adapt in a command."
    )


def _on_filters(fit: Fitted, trials: Trials) -> str:
    own, given = fit.layout.filters, vars(trials.filters or Filters())
    if own is None or all(hz in (None, given[name]) for name, hz in vars(own).items()):
        return ""
    keywords = ", ".join(f"{name}={hz:g}" for name, hz in vars(own).items() if hz)
    return (
        f"This classifier was trained on recordings that were filtered with {own.flags}. It cannot "
        f"do that to trials that are cut already: read them with datasets.read(..., {keywords})."
    )


def _on_interference(fit: Fitted, trials: Trials) -> str:
    return interference.warning_on(trials, fit.pipeline.transform) if fit.is_network else ""
