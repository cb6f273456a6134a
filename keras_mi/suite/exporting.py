"""``keras-mi export``."""

from typing import Any

from keras_mi import pretrained
from keras_mi._util.files import require_unread
from keras_mi._util.messages import say
from keras_mi._util.options import takes
from keras_mi.errors import SettingError
from keras_mi.suite.options import OpeningOptions, OutputOptions


@takes(OutputOptions, OpeningOptions)
def export(classifier: Any, **flags: Any) -> None:
    """Write a classifier and its preprocessing: for LiteRT as NAME.tflite, else as a SavedModel.

    Args:
        classifier: One that is fitted, its file, or the name of shipped weights.
    """
    output = OutputOptions.of(flags)
    if (out := output.out) is None:
        raise SettingError("export needs out: the file or the folder to write.")
    for path in (out, out.with_name(f"{out.name}.json")):
        require_unread(path, pretrained.files_of(classifier))
    classifier = OpeningOptions.of(flags).opened(classifier)
    from keras_mi.export import export as write

    write(classifier, out, overwrite=output.overwrite)
    say(f"Wrote {out}. Its input and its classes are described in {out}.json.")
