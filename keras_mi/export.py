"""A fitted classifier as a SavedModel or a LiteRT file, with its preprocessing inside the graph."""

import json
import shutil
import tempfile
import uuid
from pathlib import Path
from typing import Any

import keras
import tensorflow as tf

from keras_mi._util.files import require_free, write_atomically
from keras_mi.classifier import MIClassifier
from keras_mi.errors import SettingError
from keras_mi.pretrained import as_classifier


def export(
    classifier: MIClassifier | str | Path, path: str | Path, *, overwrite: bool = False
) -> None:
    """Write LiteRT if ``path`` ends in ``.tflite``, and otherwise a SavedModel folder.

    Either takes float32 microvolts of (trial, channel, time), cut to the classifier's channels,
    rate and window, and returns class probabilities. ``<path>.json`` says what those are.

    Args:
        classifier: A fitted network's ``MIClassifier``, its file, or the name of shipped weights.
        path: The file or the folder to write.
        overwrite: Whether a file of that name may be replaced.
    """
    classifier, path = as_classifier(classifier), Path(path)
    lite, sidecar = path.suffix.lower() == ".tflite", path.with_name(f"{path.name}.json")
    if lite and classifier.model == "fbcnet":
        raise SettingError(
            "LiteRT lacks the operations of FBCNet's filter bank. Export a SavedModel."
        )
    if not isinstance(classifier.model_, keras.Model):
        raise SettingError(f"Only networks can be exported, not {classifier.model}.")
    replaceable = overwrite and not lite and (path / "saved_model.pb").is_file()
    if path.is_dir() and not replaceable:
        remedy = "pass --overwrite" if (path / "saved_model.pb").is_file() else "remove it"
        raise SettingError(f"The folder {path} exists. Choose another name, or {remedy}.")
    for file in [sidecar] if replaceable else [path, sidecar]:
        require_free(file, overwrite)

    model = classifier._as_keras(include_top=True)
    with tempfile.TemporaryDirectory(dir=path.parent, prefix=".export") as scratch:
        saved = Path(scratch, "model")
        _save(model, saved, batch=1 if lite else None)
        if lite:
            converter = tf.lite.TFLiteConverter.from_saved_model(str(saved), ["serving_default"])
            write_atomically(path, converter.convert())
        else:
            if path.exists():  # it goes with the scratch folder, once its successor is whole
                path.rename(Path(scratch, uuid.uuid4().hex))
            shutil.move(saved, path)
    facts: dict[str, Any] = {
        "channels": classifier.channels_,
        "sfreq": classifier.sfreq_,
        "window": classifier.window_,
        "unit": "microvolts",
        "classes": classifier.classes_.tolist(),
    }
    write_atomically(sidecar, (json.dumps(facts, indent=1) + "\n").encode())


def _save(model: keras.Model, folder: Path, batch: int | None) -> None:
    eeg = tf.TensorSpec((batch, *model.input_shape[1:]), "float32", "eeg")
    archive = keras.export.ExportArchive()
    archive.track(model)
    archive.add_endpoint("serve", lambda x: model(x, training=False), [eeg])
    archive.write_out(str(folder), verbose=False)
