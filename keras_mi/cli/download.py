"""``keras-mi download``."""

import argparse

from keras_mi import datasets
from keras_mi.cli.values import folder


def configure(parser: argparse.ArgumentParser) -> None:
    """Add its arguments."""
    parser.add_argument("name", help="a data set that keras-mi list shows")
    parser.add_argument("--subjects", metavar="LIST", help="such as 1-3,7; default: all")
    parser.add_argument("--data-dir", type=folder, metavar="DIR", help="where recordings go")


def download(flags: argparse.Namespace) -> int:
    """Download the files of a data set that are not on this computer yet."""
    root = datasets.download(flags.name, flags.subjects, data_dir=flags.data_dir)
    print(f"All the files that were asked for are under {root}.")
    return 0
