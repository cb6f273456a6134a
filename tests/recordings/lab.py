"""One session with a planted burst, and the ways in which laboratories save it."""

import struct

import numpy as np

from tests.writers import assert_bursts, planted

SFREQ, NAMES = 200, ["C3", "Cz", "C4"]
CUES, LABELS = np.array([2.5, 8.25, 14.0, 20.5]), [1, 2, 2, 1]
SIGNAL = planted(3, SFREQ, 26, CUES, LABELS, channel=2)
SECONDS = np.arange(SIGNAL.shape[1]) / SFREQ
CODES = np.zeros(SIGNAL.shape[1])
CODES[np.round(CUES * SFREQ).astype(int)] = LABELS
TRIALS = np.array([SIGNAL[:, round(cue * SFREQ) :][:, : 4 * SFREQ] for cue in CUES])
EVENTS = list(zip(CUES, map(str, LABELS), strict=True))


def assert_session(trials, classes=("1", "2"), labels=LABELS):
    assert (trials.sfreq, trials.data.shape[1:]) == (SFREQ, (3, 4 * SFREQ))
    assert_bursts(trials, trials.channel_names[2], classes, labels)


def table(header, columns, separator=",", title=""):
    rows = (
        separator.join(c if isinstance(c, str) else f"{c:.4f}" for c in row)
        for row in zip(*columns, strict=True)
    )
    return "\n".join([*filter(None, [title, separator.join(header)]), *rows, ""])


def write_xdf(path, streams):
    """Each stream is (name, type, rate, description, times, rows)."""

    def number(value):
        return b"\x04" + struct.pack("<I", value)

    def chunk(tag, content):
        return number(len(content) + 2) + struct.pack("<H", tag) + content

    chunks = [chunk(1, b"<info><version>1.0</version></info>")]
    for identity, (name, kind, rate, description, times, rows) in enumerate(streams, start=1):
        facts = {"name": name, "type": kind, "nominal_srate": rate, "desc": description}
        facts |= {"channel_format": "float32" if rate else "string"}
        facts |= {"channel_count": len(rows[0]) if rate else 1}
        xml = "".join(f"<{key}>{value}</{key}>" for key, value in facts.items())
        samples = (
            struct.pack("<Bd", 8, moment)
            + (np.asarray(row, "<f4").tobytes() if rate else number(len(row)) + row.encode())
            for moment, row in zip(times, rows, strict=True)
        )
        own = struct.pack("<I", identity)
        chunks += [chunk(2, own + f"<info>{xml}</info>".encode())]
        chunks += [chunk(3, own + number(len(rows)) + b"".join(samples))] * bool(len(rows))
    path.write_bytes(b"XDF:" + b"".join(chunks))
