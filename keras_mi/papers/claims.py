"""What each paper's abstract and conclusion claim, and which rows of which script can test it.

No figure stands here. Each is taken from the published data of the rows that a claim names.
"""

from dataclasses import dataclass

from keras_mi.papers import ameegnet, msctann

TITLES = {
    "msei": "MSEI-ENet",
    "eisatc": "EISATC-Fusion",
    "mshcnn": "MSHCNN",
    "msctann": "MSCTANN",
    "ameegnet": "AMEEGNet",
}
# The data set on which a gain is measured for as long as the paper's own is not at hand.
STAND_IN = "bciiv2b"


@dataclass(frozen=True)
class Accuracy:
    """A row reaches its published accuracy. The row's other readings count too."""

    text: str
    script: str
    dataset: str
    row: str


@dataclass(frozen=True)
class Gain(Accuracy):
    """A row is better than each of the rows ``over``, by the margins that the paper prints."""

    over: tuple[str, ...]


@dataclass(frozen=True)
class Size:
    """A network has the printed number of parameters. ``item`` names it in the script's check."""

    text: str
    script: str
    item: str


@dataclass(frozen=True)
class Open:
    """No script can test it until it has what it ``awaits``."""

    text: str
    script: str
    awaits: str


Claim = Accuracy | Gain | Size | Open

_2A, _2B = "bciiv2a", "bciiv2b"
_OF_MSEI = "eegnet", "eeg_inception", "mmcnn", "smtransformer", "conformer", "deformer"
_OF_AMEEGNET = tuple(name for name in ameegnet.METHODS if name != "ameegnet")
_BEATS = "It beats its baselines"
_TWO_STAGES, _ONE_STAGE = "eisatc_fusion_two_stages_acc_loss", "eisatc_fusion_one_stage_acc_loss"


def _of_eisatc(text: str, without: str) -> Gain:
    return Gain(text, "eisatc_table4", _2A, "eisatc_fusion", (without,))


CLAIMS: dict[str, tuple[Claim, ...]] = {
    "msei": (
        Accuracy("Its accuracy on PhysioNet", "msei_table9", "physionet", "msei_enet"),
        Accuracy("Its accuracy on IV 2a", "msei_table9", _2A, "msei_enet"),
        Gain(f"{_BEATS} on PhysioNet", "msei_table9", "physionet", "msei_enet", _OF_MSEI),
        Gain("Three scales beat one", "msei_table8", _2A, "variant2", ("variant1",)),
        Gain("The attention encoder helps", "msei_table8", _2A, "msei_enet", ("variant2",)),
        Gain("The spline's windows help", "msei_copies", "physionet", "msei_enet", ("no_spline",)),
        Gain("The noisy copies help", "msei_copies", "physionet", "msei_enet", ("no_noise",)),
        Size("Its number of parameters", "msei_table9", "Total"),
    ),
    "eisatc": (
        Accuracy("Its accuracy on IV 2b", "eisatc_table2", _2B, "eisatc_fusion"),
        Accuracy("Its accuracy on IV 2a", "eisatc_table1", _2A, "eisatc_fusion"),
        Accuracy("Its accuracy on new people", "eisatc_table6", _2A, "eisatc_fusion"),
        Accuracy("Its accuracy after transfer", "eisatc_table7", _2A, "eisatc_fusion"),
        Gain(
            f"{_BEATS} on IV 2b", "eisatc_table2", _2B, "eisatc_fusion", ("eegnet", "deep_convnet")
        ),
        Gain("The inception block helps", "eisatc_table3", _2A, "edsi", ("eegnet_16_2",)),
        _of_eisatc("Its attention helps", "no_cnncosmsa"),
        _of_eisatc("Its temporal convolutions help", "no_tdscn"),
        _of_eisatc("Fusing its layers helps", "no_fusion"),
        Gain("A second stage helps", "eisatc_table5", _2A, _TWO_STAGES, (_ONE_STAGE,)),
        Gain("Transfer helps", "eisatc_figure4", _2A, "groups_9_rate_1", ("pretrained",)),
        Size("The smaller TCN's parameters", "eisatc_table3", "EEG+TDSCN"),
    ),
    "mshcnn": (
        Accuracy("Its accuracy on IV 2b", "mshcnn_table2", _2B, "mshcnn"),
        Accuracy("Its accuracy on IV 2a", "mshcnn_table2", _2A, "mshcnn"),
        Accuracy("Its accuracy on its own data", "mshcnn_table3", "set_c", "mshcnn"),
        Accuracy("Its accuracy on new people", "mshcnn_table4", _2B, "mshcnn"),
        Accuracy("Its accuracy in live control", "mshcnn_table5", "online", "mshcnn"),
        Gain(f"{_BEATS} on IV 2b", "mshcnn_table2", _2B, "mshcnn", ("msnn", "deep_convnet")),
        Gain("Two kinds of branch beat one", "mshcnn_figure5", _2B, "mshcnn", ("m1dcnn", "m2dcnn")),
        Gain("The coding helps", "mshcnn_table2", _2B, "mshcnn", ("mshcnn_uncoded",)),
    ),
    "msctann": (
        Accuracy("Its accuracy on IV 2a", "msctann_table2", _2A, "msctann"),
        Accuracy("Its accuracy on III IIIa", "msctann_figure4", "bciiii3a", "msctann"),
        Accuracy("Its accuracy on IV 1", "msctann_figure4", "bciiv1", "msctann"),
        Gain(f"{_BEATS} on IV 2a", "msctann_table2", _2A, "msctann", msctann.BASELINES),
        Gain(
            "Three kernels beat one",
            "msctann_figure5",
            _2A,
            "msctann",
            ("small", "medium", "large"),
        ),
        Gain("Its attention helps", "msctann_figure7", _2A, "msctann", ("no_attention",)),
        Gain("Head-to-tail copies help", "msctann_figure8", _2A, "length_50", ("unaugmented",)),
        Open(
            "It is smaller than its rivals", "msctann_table2", "a count, and the paper prints none"
        ),
        Open("It trains in about a minute", "msctann_table2", "the paper's data and a GPU"),
    ),
    "ameegnet": (
        Accuracy("Its accuracy on IV 2b", "ameegnet_table1", _2B, "ameegnet"),
        Accuracy("Its accuracy on IV 2a", "ameegnet_table1", _2A, "ameegnet"),
        Accuracy("Its accuracy on High Gamma", "ameegnet_table1", "hgd", "ameegnet"),
        Gain(f"{_BEATS} on IV 2b", "ameegnet_table1", _2B, "ameegnet", _OF_AMEEGNET),
        Gain("Fusion transmission helps", "ameegnet_table3", _2A, "ameegnet", ("eca",)),
        Gain("Its attention helps", "ameegnet_table3", _2A, "ameegnet", ("fusion",)),
    ),
}
