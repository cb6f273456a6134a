"""``python -m keras_mi``: the same as the ``keras-mi`` command."""

import sys

from keras_mi.cli import main

if __name__ == "__main__":
    sys.exit(main())
