"""The time from a trial's last sample, pushed into a real LSL outlet, to its command."""

import json
import os
import queue
import threading
import time
import uuid
from pathlib import Path

import numpy as np

import keras_mi
from keras_mi import online
from keras_mi.online.lsl import Stream
from keras_mi.online.outputs import Output

WEIGHTS = ("mshcnn_bciiv2b", "recommended_bciiv2b")
TRIALS = 30


class _Stopwatch(Output):
    def __init__(self) -> None:
        self.times: queue.Queue[float] = queue.Queue()

    def send(self, command: str) -> None:
        self.times.put(time.perf_counter())


def milliseconds(name: str) -> list[float]:
    """For each of some trials of noise."""
    from mne_lsl import lsl

    classifier, stream = keras_mi.load_pretrained(name), uuid.uuid4().hex
    sfreq, channels = classifier.sfreq_, list(classifier.channels_)
    info = lsl.StreamInfo(stream, "EEG", len(channels), sfreq, "float32", stream)
    info.set_channel_names(channels)
    eeg = lsl.StreamOutlet(info)
    cues = lsl.StreamOutlet(lsl.StreamInfo(f"{stream}-cues", "Markers", 1, 0, "string", stream))
    said: list[str] = []
    source, stopwatch = Stream(stream, said.append, f"{stream}-cues"), _Stopwatch()
    decoder = online.Decoder(classifier, source, online.Marker(), said.append)
    arguments = decoder, source, stopwatch, said.append, online.GRASP_AND_RELEASE, TRIALS
    listener = threading.Thread(target=online.run, args=arguments, daemon=True)
    listener.start()
    time.sleep(0.3)

    length, clock, delays = round(classifier.window_[1] * sfreq), lsl.local_clock(), []
    for noise in np.random.default_rng(0).normal(0, 5, (TRIALS, length, len(channels))):
        samples, times = noise.astype("float32"), clock + np.arange(length) / sfreq
        cues.push_sample(["cue"], clock)
        eeg.push_chunk(samples[:-1], times[:-1])
        time.sleep(0.2)
        pushed = time.perf_counter()
        eeg.push_sample(samples[-1], times[-1])
        delays.append(round(1000 * (stopwatch.times.get(timeout=10) - pushed), 2))
        clock += length / sfreq
    listener.join()
    return delays


if __name__ == "__main__":
    os.environ["LSLAPICFG"] = str(Path(__file__).with_name("lsl_loopback.cfg"))
    print(json.dumps({"live_ms": {name: milliseconds(name) for name in WEIGHTS}}))
