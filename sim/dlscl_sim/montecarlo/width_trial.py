"""Trying a design's word widths against floating point, where they may be too narrow for its code.

No share of saturated values tells the loss: good designs clip most of their inner LLRs. What harms a long list
decoder is that a clipped LLR charges a wrong path too little. So the loss is measured, on the same noise.
"""

import warnings
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import lru_cache
from statistics import median

from dlscl.channel import EBN0
from dlscl.channel_losses import HARMLESS_CLIP, lost_shares
from dlscl.decoding.arithmetic import FixedPoint
from dlscl.design.description import Design
from dlscl.errors import DlsclWarning
from dlscl.kernels.chain import Chain, Counts
from dlscl.link import Link
from dlscl_sim.montecarlo.fingerprints import has_functions
from dlscl_sim.montecarlo.width_choices import MAX_FRACTION_BITS, MAX_LLR_BITS, WIDTHS, with_widths

TRIAL = 5  # the chain's stream, apart from those of error rates, training and false alarms
TRIAL_LLRS = 2**26  # at each Eb/N0: a fraction of a second
WANTED_ERRORS, LEAST_ERRORS = 200, 50
HARMFUL, HARMLESS = 2.0, 1.3  # times the errors of floating point
_LOWER_DB = (3.0, 2.0, 1.5, 1.0, 0.5)  # below a run whose errors are too rare for a trial
_CHANNEL_WHOLE_BITS = 4  # with the sign, they reach HARMLESS_CLIP
_MOST_FINER, _MOST_RANGE = 3, 2  # bits


def warn_of_narrow_widths(design: Design, ebn0_db: Sequence[float], link: Link) -> None:
    """Warns if the widths double the errors of floating point, and names widths that were seen not to."""
    if has_functions(design, link) or link.axis != EBN0 or not _is_doubtful(design, median(ebn0_db), link):
        return
    if message := _trial(design, tuple(sorted(ebn0_db)), link):
        warnings.warn(message, DlsclWarning, stacklevel=3)


def _is_doubtful(design: Design, ebn0_db: float, link: Link) -> bool:
    """A long code, coarse steps or a short range. Other designs are spared the trial, and its compilation."""
    numbers, length = design.numbers, design.polar.length
    if not isinstance(numbers, FixedPoint):
        return False
    ranges = numbers.channel_limit, numbers.llr_limit / 2, numbers.metric_limit / 4
    is_coarse = lost_shares(design, ebn0_db, link)[1] > (0.1 if length == 1024 else 0.2)
    return length > 1024 or is_coarse or min(ranges) < HARMLESS_CLIP * numbers.scale


@lru_cache(maxsize=16)
def _trial(design: Design, ebn0_db: tuple[float, ...], link: Link) -> str | None:
    found = _highest_measurable(design, [*(ebn0_db[0] - lower for lower in _LOWER_DB), *ebn0_db], link)
    if found is None:
        return None
    value, own = found

    def errors(other: Design) -> int:
        return Chain(other, value, 0, stream=TRIAL, link=link).count(range(own.frames)).frame_errors

    ideal = errors(replace(design, arithmetic=replace(design.arithmetic, kind="float")))
    if own.frame_errors < HARMFUL * ideal:
        return None
    loss = f"at {value:g} dB, these widths lose {own.frame_errors} of {own.frames:,} frames and floating point {ideal}"
    for cause, wider in _wider(design):
        if (count := errors(wider)) <= HARMLESS * ideal + 3:
            changed = [pair for pair in vars(wider.arithmetic).items() if pair not in vars(design.arithmetic).items()]
            keys = " ".join(f"--set arithmetic.{name}={bits}" for name, bits in changed)
            return f"{loss}: {cause}. With {keys} it is {count}"
    return f"{loss}: LLRs or path metrics saturate, or are rounded too coarsely; `dlscl sweep` compares widths"


def _highest_measurable(design: Design, values: list[float], link: Link) -> tuple[float, Counts] | None:
    """Of ascending values, by bisection: the loss shows best where errors are rare."""
    found, low, high = None, 0, len(values)
    while low < high:
        middle = (low + high) // 2
        chain, counts = Chain(design, values[middle], 0, stream=TRIAL, link=link), Counts()
        for chunk in chain.chunks(0, TRIAL_LLRS // max(design.scheme.coded_bits, design.polar.length)):
            counts = counts.plus(chain.count(chunk))
            if counts.frame_errors >= WANTED_ERRORS:
                break
        if counts.frame_errors >= LEAST_ERRORS:
            found, low = (values[middle], counts), middle + 1
        else:
            high = middle
    return found


def _wider(design: Design) -> Iterator[tuple[str, Design]]:
    """Ever wider words, each with the loss that it would cure. A finer step keeps the range of every word."""
    table = design.arithmetic
    lacking = max(_CHANNEL_WHOLE_BITS + table.fraction_bits - table.channel_bits, 0)
    for finer in range(_MOST_FINER + 1):
        for more in range(_MOST_RANGE + 1):
            channel = table.channel_bits + lacking + finer
            llr = max(table.llr_bits + finer + more, channel + more)
            metric = max(table.metric_bits + finer, llr + more)
            choice = dict(zip(WIDTHS, (channel, table.fraction_bits + finer, llr, metric), strict=True))
            causes = {
                "the channel LLRs saturate": lacking,
                "the LLRs are rounded too coarsely": finer,
                "finer steps in the same words make inner LLRs or path metrics saturate": finer and not more,
                "inner LLRs or path metrics saturate": more,
            }
            fits = llr <= MAX_LLR_BITS and metric <= MAX_LLR_BITS + 1 and choice["fraction_bits"] <= MAX_FRACTION_BITS
            if fits and (lacking or finer or more):
                cause = ", and ".join(text for text, holds in causes.items() if holds)
                yield cause, replace(design, arithmetic=with_widths(table, choice))
