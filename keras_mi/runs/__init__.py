"""A table as independent fold jobs: plan, execute, store, resume."""

from keras_mi.runs.records import Record, read_record
from keras_mi.runs.settings import FineTuning
from keras_mi.runs.table import Demo, Listing, Part, Row, Table, View, quoted

__all__ = [
    "Demo",
    "FineTuning",
    "Listing",
    "Part",
    "Record",
    "Row",
    "Table",
    "View",
    "quoted",
    "read_record",
]
