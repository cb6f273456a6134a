"""The papers' classical decoders and a linear baseline, from MNE, pyRiemann and scikit-learn.

``MIClassifier`` and the tables take their names wherever they take a network's.
"""

from functools import partial
from itertools import pairwise
from typing import TYPE_CHECKING, Any

import numpy as np

from keras_mi.models import catalogue
from keras_mi.models.own import Model, OwnModel
from keras_mi.models.own.calling import seeded_clone
from keras_mi.signal import KeepBand
from keras_mi.signal.filters import chebyshev_bank
from keras_mi.trials import Trials

if TYPE_CHECKING:
    from sklearn.pipeline import Pipeline

TITLES = {name: entry.title for name, entry in catalogue.CLASSICAL.items()}
_BAND_EDGES = (4, 8, 10, 13, 16, 20, 25, 30, 40)
_MU_AND_BETA = (8, 14), (14, 30)
_SLOW_SECONDS = 0.25


def is_own_estimator(model: Any) -> bool:
    """Whether a model is a user's scikit-learn estimator."""
    return isinstance(model, OwnModel) and model.is_estimator


def is_classical(model: Any) -> bool:
    """Whether a model is a classical decoder or a user's scikit-learn estimator, and no network.

    Args:
        model: A model's name.

    Returns:
        False for a network.
    """
    return is_own_estimator(model) or (isinstance(model, str) and model in TITLES)


def build(name: Model, n_channels: int, n_classes: int, sfreq: float, seed: int) -> "Pipeline":
    """An unfitted decoder of (trial, channel, time). Its band-pass and alignment come before it.

    Args:
        name: A key of ``TITLES``.
        n_channels: The number of electrodes.
        n_classes: The number of classes.
        sfreq: The sampling rate in hertz.
        seed: A whole number that fixes the random choices.

    Returns:
        A scikit-learn pipeline.
    """
    from sklearn.pipeline import make_pipeline

    if isinstance(name, OwnModel):
        return make_pipeline(seeded_clone(name.source, seed))
    decoder = _built_in(name, n_channels, n_classes, sfreq, seed)
    decoder[0].seed_, decoder[0].sfreq_ = seed, sfreq
    return decoder


def _built_in(name: str, n_channels: int, n_classes: int, sfreq: float, seed: int) -> "Pipeline":
    from mne.decoding import CSP
    from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
    from sklearn.feature_selection import SelectKBest, mutual_info_classif
    from sklearn.pipeline import make_pipeline, make_union
    from sklearn.preprocessing import FunctionTransformer, StandardScaler
    from sklearn.svm import SVC

    def csp(filters: int) -> CSP:
        return CSP(min(filters, n_channels), reg=1e-4, log=True, rank="full")

    if name == "lda":
        features = FunctionTransformer(partial(_band_powers_and_waveform, sfreq))
        linear = LinearDiscriminantAnalysis("lsqr", shrinkage="auto")
        return make_pipeline(features, StandardScaler(), linear)
    if name == "csp_svm":
        return make_pipeline(csp(3 * n_classes), StandardScaler(), SVC())
    if name == "fbcsp":
        bands = [
            make_pipeline(FunctionTransformer(partial(_band, sections)), csp(4))
            for sections in chebyshev_bank(sfreq)
        ]
        kept = min(4 * n_classes, len(bands) * min(4, n_channels))
        informative = SelectKBest(partial(mutual_info_classif, random_state=seed), k=kept)
        return make_pipeline(
            make_union(*bands), informative, StandardScaler(), SVC(kernel="linear")
        )

    from pyriemann import estimation, spatialfilters, tangentspace

    if name == "tangent_space":
        from keras_mi.models._tangent_regression import TunableLogisticRegression

        bands = [
            make_pipeline(
                FunctionTransformer(partial(_between, sfreq, *band)),
                estimation.Covariances("oas"),
                tangentspace.TangentSpace(),
            )
            for band in _MU_AND_BETA
        ]
        return make_pipeline(make_union(*bands), TunableLogisticRegression())
    filters = spatialfilters.CSP(min(3 * n_classes, n_channels))
    return make_pipeline(estimation.Covariances("oas"), filters, LinearDiscriminantAnalysis())


def _band_powers_and_waveform(sfreq: float, data: np.ndarray) -> np.ndarray:
    """Each channel's log power in eight bands, and its means over quarter seconds."""
    from scipy.signal import welch

    hz, density = welch(data, sfreq, nperseg=min(round(sfreq), data.shape[2]))
    bands = [(low <= hz) & (hz < high) for low, high in pairwise(_BAND_EDGES)]
    powers = [np.log(density[..., band].mean(axis=2) + 1e-12) for band in bands if band.any()]
    parts = max(round(data.shape[2] / sfreq / _SLOW_SECONDS), 1)
    centred = data - data.mean(axis=2, keepdims=True)
    return np.hstack([*powers, *(part.mean(axis=2) for part in np.array_split(centred, parts, 2))])


def _band(sections: np.ndarray, data: np.ndarray) -> np.ndarray:
    from scipy.signal import sosfilt

    # Without its offset, a trial does not start with a step that the filter would ring on.
    return sosfilt(sections, data - data.mean(axis=-1, keepdims=True))


def _between(sfreq: float, low: float, high: float, data: np.ndarray) -> np.ndarray:
    trials = Trials.from_arrays(data, np.zeros(len(data)), sfreq, ["any"])
    return KeepBand(low, high).transform(trials, {}).data.astype("float64")


def tuned(decoder: "Pipeline", data: np.ndarray, labels: np.ndarray) -> "Pipeline":
    """A decoder that has learned from these trials too, if its kind can; else the same one."""
    from sklearn.pipeline import make_pipeline

    if not hasattr(decoder[-1], "tuned"):
        return decoder
    features = decoder[0].transform(data.astype("float64"))
    return make_pipeline(decoder[0], decoder[-1].tuned(features, labels))


def fit(decoder: "Pipeline", data: np.ndarray, labels: np.ndarray) -> "Pipeline":
    """Fit a decoder, without MNE's log.

    Args:
        decoder: A scikit-learn pipeline from :func:`build`.
        data: Microvolts, as (trial, channel, time).
        labels: Each trial's class, counted from 0.

    Returns:
        The same decoder.
    """
    from mne import use_log_level

    if hasattr(decoder[0], "seed_"):
        return fit_last_steps(decoder, fit_first_steps(decoder, data, labels), labels)
    with use_log_level("error"):
        return decoder.fit(data.astype("float64"), labels)


def _first_steps(decoder: "Pipeline") -> int:
    return 2 if decoder.steps[0][0] == "covariances" else 1


def fit_first_steps(decoder: "Pipeline", data: np.ndarray, labels: np.ndarray) -> np.ndarray:
    """Fit the steps that turn signals into features; returns the features, as (trial, feature)."""
    from mne import use_log_level

    decoder[0].shape_ = data.shape[1:]
    with use_log_level("error"):
        return decoder[: _first_steps(decoder)].fit_transform(data.astype("float64"), labels)


def fit_last_steps(decoder: "Pipeline", features: np.ndarray, labels: np.ndarray) -> "Pipeline":
    """Fit the steps that classify the features.

    The features are remembered, so that the decoder can be saved.
    """
    decoder[_first_steps(decoder) :].fit(features, labels)
    decoder[-1].seen_ = features, labels
    return decoder


def scores(decoder: "Pipeline", data: np.ndarray) -> np.ndarray:
    """A score for each class, (trial, class). Their softmax ranks well but is not calibrated.

    Args:
        decoder: A scikit-learn pipeline from :func:`build`.
        data: Microvolts, as (trial, channel, time).

    Returns:
        An array of (trial, class).
    """
    data = data.astype("float64")
    if not hasattr(decoder, "decision_function"):
        if hasattr(decoder, "predict_proba"):
            return np.log(decoder.predict_proba(data) + 1e-30)
        return np.log((decoder.predict(data)[:, None] == decoder.classes_) + 1e-30)
    found = decoder.decision_function(data)
    return np.column_stack([-found / 2, found / 2]) if found.ndim == 1 else found
