"""The Python form of each command. Every flag is a keyword, with ``_`` for ``-``."""

from keras_mi.leakage import LeakCheck
from keras_mi.suite.checking import check_leakage
from keras_mi.suite.data_files import download, simulate
from keras_mi.suite.evaluation import evaluate
from keras_mi.suite.exporting import export
from keras_mi.suite.inspection import inspect
from keras_mi.suite.listing import catalogue
from keras_mi.suite.live import online
from keras_mi.suite.prediction import predict
from keras_mi.suite.recording import record
from keras_mi.suite.reporting import write_report
from keras_mi.suite.reproduction import reproduce
from keras_mi.suite.result import Result
from keras_mi.suite.training import finetune, train

__all__ = [
    "LeakCheck",
    "Result",
    "catalogue",
    "check_leakage",
    "download",
    "evaluate",
    "export",
    "finetune",
    "inspect",
    "online",
    "predict",
    "record",
    "reproduce",
    "simulate",
    "train",
    "write_report",
]
