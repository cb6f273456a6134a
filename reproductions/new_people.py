"""The recipe of the weights recommended_hands, on people and on a laboratory that it has not seen.

IV 2b's people are scored on their sessions 4-5, and tuned on trials of session 3. PhysioNet's have
only 45 trials, so each block of them is scored after tuning on trials outside it. Every tuned row
also adapts to the whole test recording. See docs/new-people.md.
"""

from dataclasses import replace

from keras_mi.datasets import Hands
from keras_mi.evaluation import NewPeople
from keras_mi.runs import Demo, FineTuning, Part, Row, Table
from keras_mi.runs.settings import PAST, WHOLE
from keras_mi.signal import Mirror, RecordingAlignment, Rhythms, UnitPower
from keras_mi.training import presets

PIPELINE = [Rhythms(), RecordingAlignment(), UnitPower(), Mirror()]
GRAZ, PHYSIONET = (1, 9), (101, 209)


def rows(model: str, title: str, prefix: str = "") -> list[Row]:
    curve = f"{title}, adapted to the whole recording"

    def row(name: str, text: str, adaptation: str | None = None) -> Row:
        return Row(
            prefix + name, model, f"{title}, {text}", pipeline=PIPELINE, adaptation=adaptation
        )

    def tuned(trials: int) -> Row:
        tuning = FineTuning(
            trials // 2, recipe=presets.RECOMMENDED_TUNING, layers="all", rotates=True
        )
        plain = row(f"tuned{trials}", f"tuned on {trials}", WHOLE)
        return replace(plain, fine_tuning=tuning, point=(curve, trials))

    whole = replace(row("whole", "whole recording", WHOLE), point=(curve, 0))
    return [
        row("none", "not adapted"),
        row("past", "past trials", PAST),
        whole,
        *map(tuned, (10, 20, 40)),
    ]


TABLE = Table(
    "Left against right hand, for people and laboratories that are new",
    data=[
        Part(Hands(), "bciiv2b", "IV 2b, each person left out", split=NewPeople(GRAZ, 9)),
        Part(
            Hands(), "physionet", "PhysioNet, five people left out", split=NewPeople(PHYSIONET, 4)
        ),
        Part(
            Hands(),
            "physionet_from_2b",
            "PhysioNet, trained on IV 2b",
            split=NewPeople(PHYSIONET, 1),
        ),
        Part(
            Hands(),
            "bciiv2b_from_physionet",
            "IV 2b, trained on PhysioNet",
            split=NewPeople(GRAZ, 1),
        ),
    ],
    split=NewPeople(),
    pipeline=PIPELINE,
    recipe=presets.RECOMMENDED_RECIPE,
    models=[*rows("recommended_hands", "Network"), *rows("tangent_space", "Tangent", "tangent_")],
    metrics=["accuracy"],
    proposed="whole",
    axis="Labelled trials of the new person",
    demo=Demo(subjects=(1, 2, 101, 102), trials_per_class=30, seconds=4),
)

if __name__ == "__main__":
    from keras_mi.cli import reproduce

    raise SystemExit(reproduce(TABLE, __file__))
