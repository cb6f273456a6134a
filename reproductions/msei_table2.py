"""MSEI-ENet, Table 2: the layers of the Main scale.

The third branch's kernel differs on purpose: the paper's Tables 2 and 4 contradict each other.
"""

from functools import partial

from keras_mi.papers import msei
from keras_mi.runs import Listing

TABLE = Listing(
    "MSEI-ENet, Table 2: the layers of the Main scale",
    model="msei_enet",
    source="msei_table2",
    check=partial(msei.check_scale, "main", 2),
)

if __name__ == "__main__":
    from keras_mi.cli import reproduce

    raise SystemExit(reproduce(TABLE, __file__))
