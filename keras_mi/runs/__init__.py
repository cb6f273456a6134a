"""A table as independent fold jobs: plan, execute, store, resume."""

from keras_mi.runs.records import Record, read_record
from keras_mi.runs.table import Demo, Row, Table

__all__ = ["Demo", "Record", "Row", "Table", "read_record"]
