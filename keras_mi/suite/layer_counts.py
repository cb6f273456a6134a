"""Tables of layers or counts, for which nothing trains."""

from rich.console import Console
from rich.text import Text

from keras_mi.errors import DataError, MissingDataError
from keras_mi.runs import Demo, Listing
from keras_mi.runs.executors.workers import WorkerCall
from keras_mi.runs.options import RunOptions
from keras_mi.runs.plan import require_known, simulated_like


def comparison(listing: Listing, options: RunOptions, errors: Console) -> tuple[WorkerCall, str]:
    """The task that compares it with its paper, and the status of the result."""
    if not listing.data:
        return WorkerCall(listing.check), "measured"
    names = [dataset.name for dataset in listing.data]
    require_known("data set", options.datasets, names)
    wanted = [d for d in listing.data if d.name in (options.datasets or names)]
    found, missing = {}, []
    for dataset in [simulated_like(wanted[0], Demo())] if options.demo else wanted:
        try:
            found[dataset.name] = dataset.load(options.subjects, options.data_dir, options.offline)
        except (MissingDataError, DataError) as error:
            missing.append(str(error))
    if not found:
        raise MissingDataError("\n".join(missing))
    for reason in missing:
        errors.print(Text(reason), soft_wrap=True)
    status = "simulated" if options.demo else "reduced" if options.subjects else "measured"
    return WorkerCall(listing.check, (found,)), status
