"""What a view takes."""

import functools
from collections.abc import Callable
from typing import Any, TypeVar, cast

from keras_mi.classifier.inputs import as_trials, labels_of, opened, with_labels
from keras_mi.pretrained import as_classifier
from keras_mi.signal.conforming import is_epochs

_View = TypeVar("_View", bound=Callable[..., Any])


def also_by_name(view: _View) -> _View:
    """Lets it take the name or the file of a classifier, and recordings or epochs for trials."""

    @functools.wraps(view)
    def converting(classifier: Any, trials: Any = None, *others: Any, **options: Any) -> Any:
        classifier = as_classifier(classifier)
        trials = opened(trials, classifier._fit().layout)
        if is_epochs(trials):
            trials = with_labels(as_trials(trials, None), trials, None, labels_of(trials, None)[0])
        return view(classifier, trials, *others, **options)

    return cast(_View, converting)
