"""The scikit-learn estimator, what it accepts, what a fit leaves, and its file."""

import lazy_loader

# A report reads the classifiers' files, and should not wait for scikit-learn.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
