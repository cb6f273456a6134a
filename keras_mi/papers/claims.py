"""What each paper's abstract and conclusion claim, and which rows of which script can test it.

A claim's figure is taken from the published data of the rows that it names.
"""

from dataclasses import dataclass

TITLES = {
    "msei": "MSEI-ENet",
    "eisatc": "EISATC-Fusion",
    "mshcnn": "MSHCNN",
    "msctann": "MSCTANN",
    "ameegnet": "AMEEGNet",
}
# For as long as a paper's own data is not at hand, a gain on one of these is shown as evidence.
AT_HAND = "bciiv2b", "physionet"
# The papers do not name the people whom they took from these, so ours are other people.
OTHER_PEOPLE = ("physionet",)


@dataclass(frozen=True)
class Accuracy:
    """A row reaches its published accuracy. The row's other readings count too."""

    text: str
    script: str
    dataset: str
    row: str


@dataclass(frozen=True)
class Gain(Accuracy):
    """A row is better than the row ``over``, by the margin that the paper prints.

    Attributes:
        stages_in: For the gain of a second stage of training: a script, data set and row whose
            learning curves give evidence.
        margin: In points, where the paper prints it without the rival's accuracy.
    """

    over: str
    stages_in: tuple[str, str, str] | None = None
    margin: float | None = None


@dataclass(frozen=True)
class Smaller:
    """The paper's network has fewer parameters than the others in its script's check."""

    text: str
    script: str


@dataclass(frozen=True)
class Open:
    """No script can test it until it has what it ``awaits``."""

    text: str
    script: str
    awaits: str


Claim = Accuracy | Gain | Smaller | Open

_2A, _2B = "bciiv2a", "bciiv2b"
_TWO_STAGES, _ONE_STAGE = "eisatc_fusion_two_stages_acc_loss", "eisatc_fusion_one_stage_acc_loss"


def _of_eisatc(text: str, without: str) -> Gain:
    return Gain(text, "eisatc_table4", _2A, "eisatc_fusion", without)


def _beats(script: str, dataset: str, row: str, **rivals: str) -> list[Gain]:
    """The rivals are EEGNet, and the paper's runner-up among the rows that we can run."""
    return [Gain(f"It beats {title}", script, dataset, row, name) for name, title in rivals.items()]


CLAIMS: dict[str, tuple[Claim, ...]] = {
    "msei": (
        Accuracy("Its accuracy on PhysioNet", "msei_table9", "physionet", "msei_enet"),
        Accuracy("Its accuracy on IV 2a", "msei_table9", _2A, "msei_enet"),
        *_beats("msei_table9", "physionet", "msei_enet", eegnet="EEGNet", deformer="Deformer"),
        Gain("Three scales beat one", "msei_table8", _2A, "variant2", "variant1"),
        Gain("The attention encoder helps", "msei_table8", _2A, "msei_enet", "variant2"),
    ),
    "eisatc": (
        Accuracy("Its accuracy on IV 2b", "eisatc_table2", _2B, "eisatc_fusion"),
        Accuracy("Its accuracy on IV 2a", "eisatc_table1", _2A, "eisatc_fusion"),
        Accuracy("Its accuracy on new people", "eisatc_table6", _2A, "eisatc_fusion"),
        Accuracy("Its accuracy after transfer", "eisatc_table7", _2A, "eisatc_fusion"),
        *_beats("eisatc_table2", _2B, "eisatc_fusion", eegnet="EEGNet", deep_convnet="DeepConvNet"),
        Gain("The inception block helps", "eisatc_table3", _2A, "edsi", "eegnet_16_2"),
        _of_eisatc("Its attention helps", "no_cnncosmsa"),
        _of_eisatc("Its temporal convolutions help", "no_tdscn"),
        _of_eisatc("Fusing its layers helps", "no_fusion"),
        Gain(
            "A second stage helps",
            "eisatc_table5",
            _2A,
            _TWO_STAGES,
            _ONE_STAGE,
            ("eisatc_table2", _2B, "eisatc_fusion"),
        ),
        Gain("Transfer helps", "eisatc_figure4", _2A, "groups_9_rate_1", "pretrained"),
    ),
    "mshcnn": (
        Accuracy("Its accuracy on IV 2b", "mshcnn_table2", _2B, "mshcnn"),
        Accuracy("Its accuracy on IV 2a", "mshcnn_table2", _2A, "mshcnn"),
        Accuracy("Its accuracy on its own data", "mshcnn_table3", "set_c", "mshcnn"),
        Accuracy("Its accuracy on new people", "mshcnn_table4", _2B, "mshcnn"),
        Accuracy("Its accuracy in live control", "mshcnn_table5", "online", "mshcnn"),
        Gain("It beats EEGNet", "mshcnn_figure6", _2B, "sa_mshcnn", "eegnet", margin=9.04),
        *_beats("mshcnn_table2", _2B, "mshcnn", deep_convnet="DeepConvNet"),
        Gain("Its 2-D branches help", "mshcnn_figure5", _2B, "mshcnn", "m1dcnn"),
        Gain("Its 1-D branches help", "mshcnn_figure5", _2B, "mshcnn", "m2dcnn"),
        Gain("The coding helps", "mshcnn_table2", _2B, "mshcnn", "mshcnn_uncoded"),
    ),
    "msctann": (
        Accuracy("Its accuracy on IV 2a", "msctann_table2", _2A, "msctann"),
        Accuracy("Its accuracy on III IIIa", "msctann_figure4", "bciiii3a", "msctann"),
        Accuracy("Its accuracy on IV 1", "msctann_figure4", "bciiv1", "msctann"),
        *_beats("msctann_table2", _2A, "msctann", eegnet="EEGNet", mbeegse="MBEEGSE"),
        Gain("Three kernels beat the best one", "msctann_figure5", _2A, "msctann", "large"),
        Gain("Its attention helps", "msctann_figure7", _2A, "msctann", "no_attention"),
        Gain("Head-to-tail copies help", "msctann_figure8", _2A, "length_50", "unaugmented"),
        Smaller("It is smaller than its rivals", "msctann_table2"),
        Open("It trains in about a minute", "msctann_table2", "the paper's data and a GPU"),
    ),
    "ameegnet": (
        Accuracy("Its accuracy on IV 2b", "ameegnet_table1", _2B, "ameegnet"),
        Accuracy("Its accuracy on IV 2a", "ameegnet_table1", _2A, "ameegnet"),
        Accuracy("Its accuracy on High Gamma", "ameegnet_table1", "hgd", "ameegnet"),
        *_beats("ameegnet_table1", _2B, "ameegnet", eegnet="EEGNet", mbeegse="MBEEGSE"),
        Gain("Fusion transmission helps", "ameegnet_table3", _2A, "ameegnet", "eca"),
        Gain("Its attention helps", "ameegnet_table3", _2A, "ameegnet", "fusion"),
    ),
}

# What each step of a paper's pipeline adds. These are our own questions, and get no verdict.
EFFECTS: dict[str, tuple[Gain, ...]] = {
    "msei": (
        Gain("The spline and its windows", "msei_copies", "physionet", "msei_enet", "no_spline"),
        Gain("The noisy copy", "msei_copies", "physionet", "msei_enet", "no_noise"),
    ),
    "mshcnn": (Gain("The sum and difference", "mshcnn_table2", _2B, "mshcnn", "mshcnn_uncoded"),),
    "msctann": (Gain("Head-to-tail", "unpublished_2b", _2B, "msctann", "unaugmented"),),
}
