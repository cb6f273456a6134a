"""EISATC-Fusion, Table III: the inception block and the separable TCN.

The first and the last network are inferred from their parameter counts.
"""

from keras_mi.datasets import BCIIV2a
from keras_mi.papers import eisatc
from keras_mi.runs import Demo, Row, Table

TABLE = Table(
    "EISATC-Fusion, Table III: the inception block and the separable TCN",
    data=[BCIIV2a()],
    split=eisatc.SESSIONS,
    pipeline=eisatc.PIPELINE,
    recipe=eisatc.WITHIN_SUBJECT,
    models=[
        Row("eegnet_16_2", "eegnet", "EEGNet-16,2", eisatc.EEGNET_16_2),
        Row("edsi", "eisatc_fusion", "EDSI", eisatc.EDSI),
        Row("eeg_tcnet", options=eisatc.BASELINES["eeg_tcnet"]),
        Row("eeg_tdscn", "eeg_tcnet", "EEG+TDSCN", eisatc.EEG_TDSCN),
    ],
    proposed="eeg_tdscn",
    published=eisatc.table(3),
    check=eisatc.check_parameters,
    quick_epochs=20,
    demo=Demo(trials_per_class=40, epochs=20),
)

if __name__ == "__main__":
    from keras_mi.cli import reproduce

    raise SystemExit(reproduce(TABLE, __file__))
