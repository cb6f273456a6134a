from .estimator import MIClassifier as MIClassifier
