import warnings
from dataclasses import replace

import numpy as np
import pytest

import keras_mi
from keras_mi import MIClassifier
from keras_mi.classifier.online_adapter import OnlineAdapter
from keras_mi.datasets import Hands, Simulated
from keras_mi.errors import AdaptationError
from keras_mi.training import presets
from tests import small

PERSON = Simulated(classes=("left_hand", "right_hand"))


@pytest.fixture(scope="module")
def content():
    return keras_mi.load_pretrained("recommended_hands").to_bytes()


@pytest.fixture
def hands(content):
    return MIClassifier.load(content)


def lopsided(subject=1):
    """A session in which one electrode has ten times the gain of the others."""
    trials = PERSON.load(subject)[:20]
    return trials.with_data(trials.data * np.array([[10], [1], [1]]))


@pytest.mark.slow
def test_adapting_undoes_a_strange_amplifier_whatever_the_events_are_called(hands):
    trials = lopsided()
    before = hands.score(trials, adapt=False)
    assert hands.adapt(trials) is hands
    assert before < 0.75 < 0.9 <= hands.score(trials)
    probabilities = hands.predict_proba(trials)
    hands.adapt(lopsided(2)).adapt(replace(trials, labels=1 - trials.labels))
    np.testing.assert_array_equal(hands.predict_proba(trials), probabilities)
    hands.adapt(trials.data, np.array(["T2", "T1"])[trials.labels], sfreq=250)
    np.testing.assert_allclose(
        hands.predict_proba(trials.data, sfreq=250), probabilities, atol=1e-5
    )


def test_predict_adapts_to_a_new_recording_for_that_call_only(hands):
    trials = lopsided()
    by_default, plain = hands.predict_proba(trials), hands.predict_proba(trials, adapt=False)
    assert not hands.is_adapted_
    np.testing.assert_allclose(hands.predict_proba(trials[3:4])[0], plain[3], atol=1e-5)
    np.testing.assert_array_equal(by_default, hands.adapt(trials).predict_proba(trials))
    assert abs(by_default - plain).max() > 0.5


def mixed(trials, share, hand):
    most, rest = (np.flatnonzero((trials.labels == hand) == wanted) for wanted in (True, False))
    return trials[np.sort([*most, *rest[: round(len(most) * (1 - share) / share)]])]


@pytest.mark.parametrize("share", [0.8, 1])
@pytest.mark.parametrize("has_events", [True, False])
def test_adapting_to_mostly_one_hand_keeps_that_hand(hands, share, has_events):
    session = replace(PERSON, sessions=1).load(1)
    for hand in (0, 1):
        trials = mixed(session.with_data(session.data * np.array([[3], [1], [1]])), share, hand)
        found = hands.predict(trials) if has_events else hands.predict(trials.data, sfreq=250)
        assert np.mean(found == trials.y) >= 0.9


@pytest.mark.slow
def test_no_mix_of_real_trials_does_worse_than_not_adapting(hands, real_2b):
    trials = keras_mi.datasets.load("bciiv2b", offline=True)
    people = [trials[(trials.subjects == n) & (trials.sessions == 4)] for n in range(1, 10)]
    for share in (0.5, 0.9, 1):
        gains = [
            np.mean(hands.predict(own) == own.y) - np.mean(hands.predict(own, adapt=False) == own.y)
            for own in (mixed(person, share, hand) for person in people for hand in (0, 1))
        ]
        assert np.mean(gains) > (0.02 if share < 1 else -0.02)


def test_a_recording_of_one_class_is_not_adapted_to_where_no_mirror_helps():
    data = replace(PERSON, classes=("left_hand", "feet"))
    decoder = MIClassifier("tangent_space", pipeline=presets.HANDS_PIPELINE[:3]).fit(data.load(1))
    feet = (new := data.load(2))[new.labels == 1]
    np.testing.assert_array_equal(*(decoder.predict_proba(feet, adapt=a) for a in (None, False)))


def test_an_adapted_classifier_is_saved_as_such(hands):
    trials = lopsided()
    opened = MIClassifier.load(hands.adapt(trials).to_bytes())
    with warnings.catch_warnings():
        warnings.simplefilter("error", UserWarning)
        np.testing.assert_array_equal(opened.predict_proba(trials), hands.predict_proba(trials))
    assert opened.is_adapted_


@pytest.mark.slow
def test_nothing_to_adapt_and_too_few_trials_are_named_and_change_nothing(hands):
    with pytest.raises(AdaptationError, match="nothing to adapt"):
        small.fitted().adapt(small.DATA.load(4))
    with pytest.raises(AdaptationError, match="at least 8 trials of a recording, not 7"):
        hands.adapt(lopsided()[:7])
    assert not hands.is_adapted_


@pytest.mark.slow
def test_batch_norm_adapts_its_statistics_and_no_weight():
    before, after, trials = small.fitted(), small.fitted(), small.DATA.load(4)
    after.adapt(trials.with_data(5 * trials.data), batch_norm=True)
    pairs = list(zip(before.model_.weights, after.model_.weights, strict=True))
    moved = {a.name for a, b in pairs if not np.array_equal(a, b)}
    assert moved == {"moving_mean", "moving_variance"}
    first = next(b.numpy() / a.numpy() for a, b in pairs if a.name == "moving_variance")
    assert first.min() > 5


def test_a_follower_knows_only_the_past(hands):
    trials, adapter, found = lopsided(), OnlineAdapter(hands), []
    for row in range(12):
        found.append(adapter.predict_proba(trials[[row]])[0])
        adapter.observe(trials[[row]])
    np.testing.assert_allclose(found[:8], hands.predict_proba(trials[:8], adapt=False), atol=1e-5)
    hands.adapt(trials[:11].without_labels())
    np.testing.assert_allclose(found[11], hands.predict_proba(trials[[11]])[0], atol=1e-5)


def test_the_tangent_space_decoder_learns_from_its_tuning_trials():
    known, new = PERSON.load([1, 2]), PERSON.load(3)
    swapped = replace(new, labels=1 - new.labels)
    decoder = MIClassifier("tangent_space").fit(known)
    assert decoder.adapt(new).score(swapped) < 0.2
    many = keras_mi.Trials.concatenate([swapped] * 4)
    assert decoder.fine_tune(many).score(swapped) > 0.8


@pytest.mark.parametrize("hum_hz", [50, 60])
def test_hum_offsets_and_drift_cost_at_most_a_point_on_real_eeg(hands, hum_hz, real_2b):
    # Its bipolar signals are the smallest, so they suffer most.
    trials = keras_mi.datasets.load("bciiv2b", [2, 5], offline=True)
    trials, rng = trials[trials.sessions == 4], np.random.default_rng(0)
    seconds = np.arange(1000) / 250 + rng.uniform(0, 600, (len(trials), 1, 1))
    hum = 200 * np.sin(2 * np.pi * hum_hz * seconds + rng.uniform(0, 6, (3, 1)))
    noisy = trials.with_data(trials.data + hum + [[50_000], [-50_000], [20_000]] + 20 * seconds)
    clean, spoiled = (hands.adapt(x).predict(x) for x in (trials, noisy))
    assert np.mean(clean != spoiled) <= 0.01


def test_both_laboratories_join_as_the_classifier_would_resample_them(
    hands, real_2b, real_physionet
):
    trials = Hands().load([4, 101], offline=True)
    assert trials.data.shape == (740 + 45, 3, 512)
    original = keras_mi.datasets.load("physionet", 1, classes=Hands.all_classes, offline=True)
    joined = trials[trials.subjects == 101]
    np.testing.assert_array_equal(joined.labels, original.labels)
    hands.adapt(original)
    np.testing.assert_allclose(hands.prepare(joined).data, hands.prepare(original).data, atol=1e-3)
