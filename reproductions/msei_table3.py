"""MSEI-ENet, Table 3: the layers of the first auxiliary scale."""

from functools import partial

from keras_mi.papers import msei
from keras_mi.runs import Listing

TABLE = Listing(
    "MSEI-ENet, Table 3: the layers of the first auxiliary scale",
    model="msei_enet",
    source="msei_table3",
    check=partial(msei.check_scale, "aux1", 3),
)

if __name__ == "__main__":
    from keras_mi.cli import reproduce

    raise SystemExit(reproduce(TABLE, __file__))
