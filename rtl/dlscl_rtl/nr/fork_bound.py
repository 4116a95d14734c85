"""The most forks that an attempt can have in any 5G code, which sizes the log of their gaps."""

from collections.abc import Iterator
from functools import cache

import numpy as np

from dlscl.codes.nr.interleavers import subblock_pattern
from dlscl.codes.nr.tables import order_5g
from dlscl_rtl.spec.kinds import rules
from dlscl_rtl.spec.parameters import CoreParameters

MOST_BITS_WITH_PARITY = 25  # such codes have other nodes, but at most a fork for each information bit


@cache
def most_forks(p: CoreParameters) -> int:
    """It tries every way to shorten or puncture every length, and with each, every K.

    A code grows by a bit at a time, in the order of reliability. Each new bit changes the forks of one group of
    positions only, and a table has those for every pattern of a group.
    """
    group, table, most = p.limits.size, _forks_by_pattern(p), MOST_BITS_WITH_PARITY
    for positions in _usable_positions(p):
        by_group = np.argsort(positions // group, kind="stable")
        groups, bits = positions[by_group] // group, 1 << positions[by_group] % group
        sums = np.cumsum(bits)
        patterns = sums - (sums - bits)[np.searchsorted(groups, groups)]
        added = np.empty(len(positions), np.int64)
        added[by_group] = table[patterns] - table[patterns - bits]
        most = max(most, int(np.cumsum(added).max(initial=0)))
    return most


def _forks_by_pattern(p: CoreParameters) -> np.ndarray:
    """The forks of a group as large as the largest node, by its mask of information bits."""
    table = np.array([0, 1])
    for stage in range(1, p.node_stage + 1):
        size = 1 << stage
        table = np.add.outer(table, table).ravel()  # a group that is no node is cut in half
        for rule in reversed(rules(p)):
            if size in rule.sizes:
                table[rule.information(size)] = rule.forks(size)
    return table


def _usable_positions(p: CoreParameters) -> Iterator[np.ndarray]:
    """For each N, E and way of rate matching: the positions that may carry information, the most reliable first."""
    for length in (1 << stage for stage in range(p.shortest.bit_length() - 1, p.stages + 1)):
        order = order_5g(length)[::-1]
        place = np.argsort(subblock_pattern(length))[order]  # in the circular buffer
        for coded in range(length // 2, length + 1):
            yield order[place < coded]
            prefix = 3 * length // 4 - coded // 2 if 4 * coded >= 3 * length else 9 * length // 16 - coded // 4
            yield order[(place >= length - coded) & (order >= prefix)]
