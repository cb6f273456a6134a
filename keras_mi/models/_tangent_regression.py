"""The last step of the tangent-space decoder. It stands apart since it loads scikit-learn."""

from typing import Any

import numpy as np
from sklearn.linear_model import LogisticRegression

# In tuning, all the training trials together weigh as much as this many of the new person's.
_TRAINING_WEIGHT = 40


class TunableLogisticRegression(LogisticRegression):
    """Remembers its training features, so that it can learn from a few more trials."""

    def fit(self, X: Any, y: Any, sample_weight: Any = None) -> "TunableLogisticRegression":
        self.seen_ = np.asarray(X), np.asarray(y)
        return super().fit(X, y, sample_weight)

    def tuned(self, X: np.ndarray, y: np.ndarray) -> "TunableLogisticRegression":
        """A new regression that is fitted on the training trials and on these too."""
        features, labels = self.seen_
        weights = np.r_[np.ones(len(labels)), np.full(len(y), len(labels) / _TRAINING_WEIGHT)]
        return type(self)().fit(np.vstack([features, X]), np.r_[labels, y], weights)
