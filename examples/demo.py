"""Multiply two numbers in Lava's runtime, then classify the 150 iris flowers in spikes."""

import sys

import numpy as np
from sklearn.datasets import load_iris
from sklearn.linear_model import LogisticRegression

from lava_binops import MatVec, Multiplier, quantize, run


def main() -> bool:
    iris = load_iris()
    millimetres = np.rint(iris.data * 10).astype(int)
    model = LogisticRegression(fit_intercept=False, max_iter=1000).fit(millimetres, iris.target)
    weights = quantize(model.coef_, bits=8).values
    expected = millimetres @ weights.T
    print(f"int8 weights, trained on the iris flowers in millimetres:\n{weights}")

    exact = True
    for design in ("paper", "serial", "parallel"):
        multiplier, classifier = Multiplier(-7, design=design), MatVec(weights, design=design)
        product = run(multiplier, 13, backend="lava").values
        print(f"\n{design} design\n  {multiplier}\n  -7 x 13 = {product} in Lava's runtime")
        print(f"  {classifier}")
        exact &= product == -7 * 13
        for backend, flowers in (("lava", slice(0, None, 50)), ("engine", slice(None))):
            scores = run(classifier, millimetres[flowers], backend=backend).values
            equal = scores == expected[flowers]
            right = scores.argmax(axis=1) == iris.target[flowers]
            print(
                f"  {backend}: {equal.sum()} of {equal.size} scores equal NumPy's; "
                f"{right.sum()} of {right.size} flowers get their species"
            )
            exact &= equal.all()
    return bool(exact)


if __name__ == "__main__":
    sys.exit(0 if main() else 1)
