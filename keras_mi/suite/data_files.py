"""``keras-mi simulate`` and ``download``."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from keras_mi import datasets
from keras_mi._util import values
from keras_mi._util.messages import say
from keras_mi._util.options import option, takes
from keras_mi.errors import SettingError
from keras_mi.runs.options import DataOptions, Scope
from keras_mi.suite.options import OutputOptions


@dataclass(frozen=True, kw_only=True)
class SimulationOptions(OutputOptions):
    """Which recording is made up."""

    subject: int = option(values.whole_number(1), "which person (default: 1)", "N", 1)
    session: int = option(values.whole_number(1), "which day (default: 1)", "N", 1)
    trials: int = option(values.whole_number(1), "for each hand (default: 20)", "N", 20)


@takes(SimulationOptions)
def simulate(**flags: Any) -> Path:
    """Write a simulated recording with cues as EDF, to try the other commands on.

    Returns:
        The path of the file.
    """
    options = SimulationOptions.of(flags)
    if options.out is None:
        raise SettingError("simulate needs out: the EDF file to write.")
    options.require_free()
    which = {
        "subject": options.subject,
        "session": options.session,
        "trials_per_class": options.trials,
    }
    datasets.simulate(options.out, **which, overwrite=options.overwrite)
    say(f"Wrote {options.out}: SIMULATED EEG with {options.trials} cues for each hand.")
    return options.out


@takes(Scope, DataOptions, only=["subjects", "data_dir"])
def download(name: str, **flags: Any) -> Path:
    """Download the files of a data set that are not on this computer yet.

    Args:
        name: A data set that ``keras-mi list`` shows.

    Returns:
        The folder that the files are under.
    """
    return datasets.download(
        name, Scope.of(flags).subjects, data_dir=DataOptions.of(flags).data_dir
    )
