"""MSHCNN, Table I: shapes and parameters of the layers."""

from keras_mi.papers import mshcnn
from keras_mi.runs import Listing

TABLE = Listing(
    "MSHCNN, Table I: shapes and parameters of the layers",
    model="mshcnn",
    source="mshcnn_table1",
    check=mshcnn.check_layers,
)

if __name__ == "__main__":
    from keras_mi.cli import reproduce

    raise SystemExit(reproduce(TABLE, __file__))
