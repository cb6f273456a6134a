"""MSCTANN (Wu et al. 2023): its three set-ups, recipe, published numbers and layers."""

from dataclasses import dataclass
from typing import Any

from keras_mi import models
from keras_mi.datasets import BCIIV1, BCIIII3a, BCIIV2a, Dataset
from keras_mi.evaluation import WithinSubjectKFold
from keras_mi.papers import sources
from keras_mi.papers.checks import Check, Comparison, compare_layer, count
from keras_mi.signal import HeadToTail, Step
from keras_mi.training import presets

PIPELINE = presets.MSCTANN_PIPELINE
BAND = PIPELINE[0]
RECIPE = presets.MSCTANN_RECIPE
SPLIT = WithinSubjectKFold(folds=5)
# The paper's widths grow with the electrodes, from 36 for 22 of them.
THREE_CHANNELS = {"width": 16}
BASELINES = ("fbcsp", "eegnet", "deep_convnet", "fbcnet", "mbeegse", "eeg_tcnet")

table, figure = sources.readers("msctann")


@dataclass(frozen=True)
class Setup:
    """What the paper sets for one data set.

    Attributes:
        dataset: The data set, cut as the paper cuts it.
        size: The numbers of channels, samples and classes.
        width: The network's option of that name.
        kernels: The lengths of its multi-scale kernels.
        shift: The samples that head-to-tail moves.
    """

    dataset: Dataset
    size: tuple[int, int, int]
    width: int
    kernels: tuple[int, ...]
    shift: int

    def options(self, **changes: Any) -> dict[str, Any]:
        """MSCTANN's options on this data set, with any changes.

        Returns:
            The keywords for ``models.build``.
        """
        return {"width": self.width, "kernels": self.kernels} | changes

    def pipeline(self, model: str = "msctann") -> tuple[Step, ...]:
        """The steps for a model. The two that have their own filter bank get no band-pass.

        Args:
            model: The name of the model.

        Returns:
            A tuple of steps.
        """
        own = {"fbcsp": (), "fbcnet": (HeadToTail(self.shift),)}
        return own.get(model, (BAND, HeadToTail(self.shift)))


SETUPS = (
    # Table II's accuracies are whole numbers of 288 trials, so they come from one session.
    Setup(
        BCIIV2a(window=(0.5, 4), session=1), (22, 875, 4), width=36, kernels=(3, 11, 19), shift=50
    ),
    Setup(BCIIII3a(window=(0.5, 3.5)), (60, 750, 4), width=90, kernels=(7, 21, 35), shift=80),
    Setup(BCIIV1(window=(0.5, 3.5)), (59, 300, 2), width=88, kernels=(3, 11, 19), shift=40),
)

_LAYERS = {f"Conv{i}": f"conv{i}" for i in range(1, 10)} | {
    "MP1": "max_pool1",
    "MP2": "max_pool2",
    "MP3": "max_pool3",
    "CAM": "channel_attention",
    "SAM": "temporal_conv1",
    "CBAM": "gate2",
    "Flatten": "features",
    "Output": "probabilities",
}


def check_layers() -> Check:
    """Every shape and kernel of Table I, for all three data sets.

    Returns:
        The paper's values beside those that were built. Its ``passed`` says whether they agree.
    """
    networks = {s.dataset.name: models.build("msctann", *s.size, **s.options()) for s in SETUPS}
    comparisons = []
    for row in sources.rows("msctann_table1"):
        name, layer = row["dataset"], row["layer"]
        comparisons += compare_layer(networks[name], _LAYERS[layer], f"{name}, {layer}", row, name)
    return Check("MSCTANN's layers against its Table I", comparisons)


def check_sizes() -> Check:
    """The parameters of Table II's networks. The paper says that its own has the fewest.

    Returns:
        The paper's values beside those that were built. Its ``passed`` says whether they agree.
    """
    setup, comparisons = SETUPS[0], []
    for name in ("msctann", *BASELINES[1:]):
        network = models.build(name, *setup.size, **setup.options() if name == "msctann" else {})
        comparisons.append(
            Comparison(models.title(name), None, count(network, trainable_only=True))
        )
    return Check("The trainable parameters of MSCTANN and its rivals, for IV 2a", comparisons)
