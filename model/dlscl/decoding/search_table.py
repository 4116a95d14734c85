"""The default table of `decoder.strategy = "search"`: what the sent path can expect to pay behind each fork."""

import numpy as np

from dlscl.codes.construction import gaussian_means
from dlscl.codes.scheme import Scheme
from dlscl.decoding.inversion_costs import DOUBT_ENTRIES, InversionCosts
from dlscl.decoding.nodes import NodeLimits, partition

WEIGHT = 0.7  # near what `train` finds for PAC codes. At 1 a search ends too soon, and at 0.5 it takes more retries
HIGHEST_RATE = 0.99  # a rate of 1 would need a channel with no noise


def untrained_search_table(scheme: Scheme, limits: NodeLimits) -> InversionCosts:
    """The bias of a sequential decoder, for the channel whose cutoff rate is the code's rate.

    A position of u with the Bhattacharyya parameter Z has a cutoff rate that falls short of a bit by ln(1 + Z) nats.
    A fork's offset sums that over the positions behind its node, since the path metric already holds the node's own.
    """
    code = scheme.code
    rate = min(len(code.information) / len(scheme.sources), HIGHEST_RATE)
    sigma = (-2 * np.log(2 ** (1 - rate) - 1)) ** -0.5
    means = gaussian_means(code.length, sigma, scheme.rate_matching)
    shortfalls = np.log1p(np.exp(-means / 4)) * (means > 0)  # an LLR that is always zero costs no path anything
    offsets, remaining = np.zeros(code.length), np.append(np.cumsum(shortfalls[::-1])[::-1], 0)
    for node in partition(code, limits).values():
        offsets[node.forks] = WEIGHT * remaining[node.position + node.size]
    return InversionCosts(offsets, np.zeros(DOUBT_ENTRIES))
