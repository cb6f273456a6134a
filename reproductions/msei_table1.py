"""MSEI-ENet, Table 1: windows in training and test.

The counts come from the real recordings, through the same splits and pipeline as the results.
"""

from keras_mi.papers import msei
from keras_mi.runs import Listing

TABLE = Listing(
    "MSEI-ENet, Table 1: windows in training and test",
    model="msei_enet",
    source="msei_table1",
    check=msei.count_windows,
    data=[msei.BCI_IV_2A, msei.PHYSIONET],
)

if __name__ == "__main__":
    from keras_mi.cli import reproduce

    raise SystemExit(reproduce(TABLE, __file__))
