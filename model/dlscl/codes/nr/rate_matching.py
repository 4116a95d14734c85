"""The pattern of the E bits that a 5G block sends (clause 5.4.1)."""

from dlscl.codes.nr.interleavers import channel_pattern, subblock_pattern
from dlscl.codes.nr.sizes import Mode
from dlscl.codes.rate_matching import RateMatching

_MODES = {Mode.SHORTENING: "shorten", Mode.PUNCTURING: "puncture", Mode.REPETITION: "repeat"}


def nr_rate_matching(length: int, coded_bits: int, mode: Mode, *, interleaved: bool) -> RateMatching:
    """The sub-block interleaver, bit selection, and if `interleaved` the channel interleaver."""
    selected = RateMatching.of_buffer(subblock_pattern(length), coded_bits, _MODES[mode])
    if not interleaved:
        return selected
    return RateMatching(length, selected.sources[channel_pattern(coded_bits)], shortens=mode is Mode.SHORTENING)
