"""MSEI-ENet, Table 4: shapes and parameters of the modules."""

from keras_mi.papers import msei
from keras_mi.runs import Listing

TABLE = Listing(
    "MSEI-ENet, Table 4: shapes and parameters of the modules",
    model="msei_enet",
    source="msei_table4",
    check=msei.check_modules,
)

if __name__ == "__main__":
    from keras_mi.cli import reproduce

    raise SystemExit(reproduce(TABLE, __file__))
