"""MSCTANN, Table I: the layers for each data set."""

from keras_mi.papers import msctann
from keras_mi.runs import Listing

TABLE = Listing(
    "MSCTANN, Table I: the layers for each data set",
    model="msctann",
    source="msctann_table1",
    check=msctann.check_layers,
)

if __name__ == "__main__":
    from keras_mi.cli import reproduce

    raise SystemExit(reproduce(TABLE, __file__))
