"""Every fact about a model that is not its code. Reading it loads no TensorFlow."""

from typing import NamedTuple

from keras_mi.signal import BandPass, EuclideanAlignment, Mirror, Step


class Entry(NamedTuple):
    """The catalogue's facts about one model.

    Attributes:
        title: Its name as papers print it.
        builder: The function that builds it. A classical decoder has none.
        method: Its default pipeline and recipe, by their name in ``training.presets``.
        own_steps: Steps that belong to it, whichever pipeline comes before them.
        revision: Raise it with any change to what this model computes. Its older records are then
            still shown, but not resumed from.
        main_table: For a paper's own network, the script that sets it against its baselines.
        module: The builder's, if that is not named after the model.
    """

    title: str
    builder: str
    method: str
    own_steps: tuple[Step, ...] = ()
    revision: int = 1
    main_table: str = ""
    module: str = ""


NETWORKS = {
    "msei_enet": Entry("MSEI-ENet", "MSEIENet", "msei", main_table="msei_table9"),
    "eisatc_fusion": Entry("EISATC-Fusion", "EISATCFusion", "eisatc", main_table="eisatc_table2"),
    "mshcnn": Entry("MSHCNN", "MSHCNN", "mshcnn", main_table="mshcnn_table2"),
    "msctann": Entry("MSCTANN", "MSCTANN", "msctann", main_table="msctann_table2"),
    "ameegnet": Entry("AMEEGNet", "AMEEGNet", "ameegnet", main_table="ameegnet_table1"),
    "eegnet": Entry("EEGNet", "EEGNet", "msei"),
    "eeg_inception": Entry("EEG-Inception", "EEGInception", "msei"),
    "mmcnn": Entry("MMCNN", "MMCNN", "msei"),
    "smtransformer": Entry("SMTransformer", "SMTransformer", "msei", own_steps=(Mirror(),)),
    "conformer": Entry("Conformer", "Conformer", "msei"),
    "deformer": Entry("Deformer", "Deformer", "msei"),
    "shallow_convnet": Entry("ShallowConvNet", "ShallowConvNet", "ameegnet", revision=2),
    "deep_convnet": Entry("DeepConvNet", "DeepConvNet", "eisatc", revision=2),
    "eeg_tcnet": Entry("EEG-TCNet", "EEGTCNet", "eisatc"),
    "tcnet_fusion": Entry("TCNet-Fusion", "TCNetFusion", "ameegnet"),
    "atcnet": Entry("ATCNet", "ATCNet", "ameegnet"),
    "eegnex": Entry("EEGNeX", "EEGNeX", "ameegnet"),
    "mbeegnet": Entry("MBEEGNet", "MBEEGNet", "ameegnet"),
    "mbeegse": Entry("MBEEGSE", "MBEEGSE", "ameegnet"),
    "fbcnet": Entry("FBCNet", "FBCNet", "msctann_unfiltered"),
    "msnn": Entry("MSNN", "MSNN", "mshcnn_uncoded", revision=2),
}
# The suite's own methods, which are made of those networks.
RECOMMENDED = {
    "recommended": Entry("Recommended", "Recommended", "recommended", module="_recommended"),
    "recommended_hands": Entry(
        "Recommended for two hands", "EEGTCNet", "hands", module="eeg_tcnet"
    ),
}
CLASSICAL = {
    "csp_svm": Entry("CSP + SVM", "", "none", own_steps=(BandPass(8, 30),)),
    "fbcsp": Entry("FBCSP", "", "none"),
    "ea_csp_lda": Entry(
        "EA-CSP-LDA", "", "none", own_steps=(BandPass(8, 30), EuclideanAlignment())
    ),
    "tangent_space": Entry("Tangent space", "", "hands_classical"),
    "lda": Entry("Shrinkage LDA", "", "none"),
}
ALL = NETWORKS | RECOMMENDED | CLASSICAL


def entry_of(model: object) -> Entry:
    """The catalogue's entry for a model. A user's own model is trained as MSEI-ENet is."""
    return ALL.get(str(model), Entry(str(model), "", "msei"))
