"""The cycles that the encoders take. The benches hold the RTL to them."""

from collections.abc import Sequence
from dataclasses import dataclass


@dataclass(frozen=True)
class EncoderTiming:
    """A latency runs from a payload's last beat accepted to its codeword's first beat offered, on an idle encoder."""

    first_attempt: int  # the latency; of a 5G encoder a bound, for a code that is set up
    worst: int  # a bound on the latency, with a 5G code's setup
    frame_interval: int  # between codewords, when payloads come back to back
    ranking = 0  # an encoder has no retries, so the rest of a decoder's `Latencies` is plain

    def latency(self, flips: Sequence[int], *, passed: bool, new_code: bool = False, slowest: bool = False) -> int:
        return self.worst if new_code else self.first_attempt

    def is_exact(self, flips: Sequence[int], *, passed: bool = True) -> bool:
        return self.worst == self.first_attempt
