"""What one ranking of retries costs."""

from dataclasses import dataclass

import numpy as np

from dlscl.decoding.nodes import partition
from dlscl.design.description import Design

ADDITIONS_PER_FORK = 4  # the gap, the running sum of doubts, and two to join them with the offset
ADDITIONS_PER_SEARCH_FORK = 3  # the running sum of what the nodes subtract, and two to add the metric and the offset


@dataclass(frozen=True)
class Operations:
    """A β of powers of two takes shifts in place of multiplications."""

    name: str
    multiplications: int = 0
    additions: int = 0
    shifts: int = 0
    ln_exp: int = 0


def ranking_operations(design: Design) -> Operations:
    """Counted as in the paper: a multiplication for each non-zero entry of β, the diagonal included."""
    count, metric = len(design.polar.information), design.flip_metric
    if not design.decoder.retries:
        return Operations("none")
    if design.decoder.strategy != "flip":
        forks = sum(len(node.forks) for node in partition(design.polar, design.node_limits).values())
        if design.decoder.strategy == "search":
            return Operations("metrics", additions=ADDITIONS_PER_SEARCH_FORK * forks)
        return Operations("gaps", additions=ADDITIONS_PER_FORK * forks)
    if metric == "dscf":
        # With a running sum: times α and over α; 1 + exp, the sum, and |L|.
        return Operations(metric, multiplications=2 * count, additions=3 * count - 1, ln_exp=count)
    if metric != "beta":
        return Operations(metric)
    beta = design.beta
    matrix = beta.matrix[:, beta.candidates]
    if design.arithmetic.kind == "fixed":
        matrix = beta.coefficients(design.arithmetic.beta_fraction_bits)
    entries = matrix[matrix != 0]
    additions = len(entries) - int(matrix.any(axis=0).sum())
    if (abs(np.frexp(entries)[0]) == 0.5).all():
        return Operations(metric, additions=additions, shifts=len(entries))
    return Operations(metric, multiplications=len(entries), additions=additions)
