"""Reliability orders of the N bit channels, least reliable first."""

from collections.abc import Callable
from itertools import combinations

import numpy as np

from dlscl.codes.rate_matching import RateMatching

Update = Callable[[np.ndarray, np.ndarray], np.ndarray]


def polarise(channels: np.ndarray, worse: Update, better: Update) -> np.ndarray:
    """From a measure of each codeword position's channel `[N, ...]` to that of each position of u.

    `worse` and `better` give the measure after f and after g, from those of their two inputs.
    """
    shape, half = channels.shape, len(channels) // 2
    while half:
        pairs = channels.reshape(-1, 2, half, *shape[1:])
        channels = np.stack([worse(pairs[:, 0], pairs[:, 1]), better(pairs[:, 0], pairs[:, 1])], axis=1)
        half //= 2
    return channels.reshape(shape)


def order_gaussian(length: int, sigma: float, matching: RateMatching | None = None) -> np.ndarray:
    """The order by Gaussian approximation, for BPSK with noise of standard deviation `sigma`."""
    return np.argsort(gaussian_means(length, sigma, matching), kind="stable")


def gaussian_means(length: int, sigma: float, matching: RateMatching | None = None) -> np.ndarray:
    """The mean LLR at each position of u, by that approximation."""
    means = np.full(length, 2 / sigma**2)
    if matching:
        means *= matching.copies
        means[matching.shortened] = np.inf
    return polarise(means, _check_node_mean, np.add)


def order_erasure(erasure: float, matching: RateMatching) -> np.ndarray:
    """The exact order for a channel that erases each bit sent with this probability."""

    # A channel is the logarithms of its probability of erasure and of the opposite, so neither end loses precision.
    def both_erased(a: np.ndarray, b: np.ndarray) -> np.ndarray:
        return np.stack([a[..., 0] + b[..., 0], np.logaddexp(a[..., 1], a[..., 0] + b[..., 1])], axis=-1)

    def either_erased(a: np.ndarray, b: np.ndarray) -> np.ndarray:
        return both_erased(a[..., ::-1], b[..., ::-1])[..., ::-1]

    erased = np.log(erasure) * matching.copies
    erased[matching.shortened] = -np.inf
    with np.errstate(divide="ignore"):
        channels = np.stack([erased, np.log(-np.expm1(erased))], axis=-1)
    erased, heard = polarise(channels, either_erased, both_erased).T
    return np.argsort(heard - erased, kind="stable")


def order_polarisation_weight(length: int) -> np.ndarray:
    """The order by β-expansion: bit j of an index weighs 2^(j/4)."""
    places = np.arange(length.bit_length() - 1)
    return np.argsort((np.arange(length)[:, None] >> places & 1) @ 2 ** (places / 4), kind="stable")


def order_reed_muller(length: int) -> np.ndarray:
    """The order by the weight of G's rows, and among equals by polarisation weight."""
    order = order_polarisation_weight(length)
    return order[np.argsort(np.bitwise_count(order), kind="stable")]


def unusable(matching: RateMatching) -> np.ndarray:
    """`[N]`: which positions of u rate matching freezes. There is one for each unsent bit.

    Those are the shortened positions, or else the ones whose LLR puncturing always makes zero.
    """
    unsent = matching.copies == 0
    return unsent if len(matching.shortened) else polarise(unsent, np.logical_or, np.logical_and)


def dominating(length: int, positions: np.ndarray) -> np.ndarray:
    """The indices that have every bit of one of `positions`. Those bits of u feed these bits of the codeword."""
    return np.flatnonzero(polarise(np.isin(np.arange(length), positions), lambda low, _: low, np.logical_or))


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


def _check_node_mean(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """The mean LLR after f. An input of mean 0 is punctured, and one of infinite mean is known."""
    means, larger = np.minimum(a, b), np.maximum(a, b)
    noisy = (means > 0) & (larger < np.inf)
    pairs, which = np.unique(means[noisy] + 1j * larger[noisy], return_inverse=True)  # few of them differ
    means[noisy] = _solve_check_node(pairs.real.copy(), pairs.imag.copy())[which]
    return means


def _solve_check_node(smaller: np.ndarray, larger: np.ndarray) -> np.ndarray:
    """Solves 1 - phi(result) = (1 - phi(smaller))(1 - phi(larger)) by bisection, in logarithms against underflow."""
    weak, strong = _log_phi(smaller), _log_phi(larger)
    near_one = np.log1p(-np.expm1(np.maximum(weak, -1)) * np.expm1(strong))
    wanted = np.where(weak > -1, near_one, weak + np.log(1 + np.exp(strong - weak) - np.exp(strong)))
    low, high = np.full_like(smaller, -700.0), np.log(smaller)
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
