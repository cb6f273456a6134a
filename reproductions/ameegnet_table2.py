"""AMEEGNet, Table 2: IV 2a, leaving one subject out.

Both sessions of eight subjects train, and both of the ninth test.
"""

from keras_mi.evaluation import LeaveOneSubjectOut
from keras_mi.papers import ameegnet
from keras_mi.runs import Demo, Row, Table

TABLE = Table(
    "AMEEGNet, Table 2: IV 2a, leaving one subject out",
    data=[ameegnet.BCI_IV_2A],
    split=LeaveOneSubjectOut(validation=0),
    pipeline=[],
    recipe=ameegnet.RECIPE,
    models=[Row(name, options=options) for name, options in ameegnet.METHODS.items()],
    published=ameegnet.table(2),
    against="ameegnet",
    demo=Demo(subjects=2, trials_per_class=40, epochs=30, batch_size=16),
)

if __name__ == "__main__":
    from keras_mi.cli import reproduce

    raise SystemExit(reproduce(TABLE, __file__))
