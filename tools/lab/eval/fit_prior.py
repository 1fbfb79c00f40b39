#!/usr/bin/python3
"""Fits the weights of `prior_with_times` in core/recommend/prior.c, and prints them as C.

    cairn eval --replay --examples one.csv one-network.csv     # and so on for each network
    tools/lab/eval/fit_prior.py one.csv two.csv ...

It is one linear softmax model, with a ridge penalty, in which every file counts equally.
Needs Debian's python3-scipy.
"""

import sys

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import minimize

Floats = NDArray[np.float64]

RIDGE = 0.01  # On weights per standard deviation, against the mean loss of an example.
PER_LINE = 8

# The least weight of a feature, by its number in `enum feature`. The rest are at least 0:
# evidence that counts against an account on one network seldom does on another.
LEAST = {
    1: 1.5,  # Follows the user. On a large site that follow soon leaves the log of recent ones.
    8: 0.1,  # Friends of friends, which are all that some networks have.
    40: -1,  # Followers.
    41: -1,  # Following.
    # The cosine of the profiles, authority and TR, as without times: the networks have no topics.
    43: 0.3,
    46: 0.03,
    47: 0.03,
    67: 0.2,  # The user interacts with it.
}


class Examples:
    """One network's rows: the example's number, a weight (0 for the answer), the features."""

    def __init__(self, path: str) -> None:
        table = np.loadtxt(path, delimiter=",")
        _, self.starts, self.example = np.unique(
            table[:, 0], return_index=True, return_inverse=True
        )
        self.is_answer = table[:, 1] == 0
        self.weight = np.maximum(table[:, 1], 1)
        # Only differences within an example matter, so what is constant in one gets no weight.
        features = table[:, 2:]
        self.features = features - features[self.is_answer][self.example]

    def loss(self, weights: Floats) -> tuple[float, Floats]:
        """The mean cross-entropy, and its gradient."""
        odds = self.weight * np.exp(np.minimum(self.features @ weights, 50))
        totals = np.add.reduceat(odds, self.starts)
        return float(np.log(totals).mean()), (odds / totals[self.example]) @ self.features / len(
            totals
        )


def fit(networks: list[Examples], ridge: float = RIDGE) -> Floats:
    scale = 1 / np.sqrt(
        np.mean([network.features.var(axis=0) for network in networks], axis=0) + 0.1
    )

    def objective(scaled: Floats) -> tuple[float, Floats]:
        losses, gradients = zip(
            *(network.loss(scaled * scale) for network in networks), strict=True
        )
        return np.mean(losses) + ridge * scaled @ scaled, np.mean(
            gradients, axis=0
        ) * scale + 2 * ridge * scaled

    bounds = [(LEAST.get(feature, 0) / scale[feature], None) for feature in range(len(scale))]
    weights: Floats = (
        minimize(objective, np.zeros(len(scale)), jac=True, bounds=bounds, tol=1e-6).x * scale
    )
    return weights


def main() -> None:
    if len(sys.argv) < 2:
        sys.exit(__doc__)
    weights = [
        f"{round(weight, 3) + 0:.3f}F," for weight in fit([Examples(path) for path in sys.argv[1:]])
    ]
    for at in range(0, len(weights), PER_LINE):
        print(" ".join(weights[at : at + PER_LINE]))


if __name__ == "__main__":
    main()
