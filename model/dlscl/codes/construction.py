"""Reliability orders of the N bit channels, least reliable first."""

from itertools import combinations

import numpy as np


def order_gaussian(length: int, sigma: float) -> np.ndarray:
    """The order by Gaussian approximation, for BPSK with noise of standard deviation `sigma`."""
    means = np.array([2 / sigma**2])
    while len(means) < length:
        means = np.stack([_check_node_mean(means), 2 * means], axis=1).ravel()
    return np.argsort(means, kind="stable")


def misplaced(length: int, information: np.ndarray) -> np.ndarray:
    """The information positions that would have a frozen position's index if one more bit of it were set.

    Setting a bit of the index gives a better bit channel whatever the noise, so a sound construction has none.
    """
    better = information[:, None] | 1 << np.arange(length.bit_length() - 1)
    return information[~np.isin(better, information).all(axis=1)]


def looks_bit_reversed(length: int, information: np.ndarray) -> bool:
    """Whether the positions make a far sounder code with the bits of each index in reverse order.

    Moving a set bit of the index to a higher place also gives a better bit channel whatever the noise.
    In a bit-reversed set, it is the moves to a lower place that never lead to a frozen position.
    """
    carries = np.isin(np.arange(length), information)
    upward = downward = 0  # moves from an information position to a frozen one
    for low, high in combinations(1 << np.arange(length.bit_length() - 1), 2):
        is_frozen, pair = ~carries[information ^ (low | high)], information & (low | high)
        upward += int(is_frozen[pair == low].sum())
        downward += int(is_frozen[pair == high].sum())
    return upward > 4 * downward


def _check_node_mean(means: np.ndarray) -> np.ndarray:
    """Solves phi(result) = 1 - (1 - phi(mean))² by bisection, in logarithms so that nothing underflows."""
    log_phi = _log_phi(means)
    wanted = np.where(log_phi > -1, np.log1p(-(np.expm1(np.maximum(log_phi, -1)) ** 2)), 0.0)
    wanted = np.where(log_phi > -1, wanted, log_phi + np.log(2 - np.exp(log_phi)))
    low, high = np.full_like(means, -700.0), np.log(means)
    for _ in range(64):
        middle = (low + high) / 2
        too_small = _log_phi(np.exp(middle)) > wanted
        low, high = np.where(too_small, middle, low), np.where(too_small, high, middle)
    return np.exp(high)


def _log_phi(x: np.ndarray) -> np.ndarray:
    """Chung's approximation of ln phi, with a quadratic near zero, where his exceeds ln 1."""
    large = np.maximum(x, 10)
    return np.select(
        [x < 0.867861, x < 14.394353],
        [0.0564 * x**2 - 0.485 * x, 0.0218 - 0.4527 * x**0.86],
        0.5 * np.log(np.pi / large) - large / 4 + np.log1p(-10 / (7 * large)),
    )
