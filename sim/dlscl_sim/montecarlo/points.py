"""The counts at one Eb/N0, and what follows from them."""

import math
from collections.abc import Iterable
from dataclasses import asdict, dataclass, replace
from itertools import pairwise
from typing import TYPE_CHECKING, Any

from scipy.special import betaincinv

from dlscl.channel import EBN0

if TYPE_CHECKING:
    from dlscl.kernels.chain import Counts

CONFIDENCE = 0.95
MAX_CRC_BITS = 32
PLAIN_LIST = 8  # the list size that 5G's CRCs were chosen for
# The results of releases 0.1 and 0.2 lack these. In a row they come last, so that no other column has moved.
LATER_KEYS = ("coded_bits", "ml_errors", "operations", "undetected_rate", "ml_bound", "mean_operations")


@dataclass(frozen=True, kw_only=True)
class Point:
    """The error rates at one Eb/N0.

    Attributes:
        ebn0_db: Eb/N0 in dB, counting payload bits only. On "bsc" and "bec" it holds the probability.
        frames: The frames that were sent.
        frame_errors: Those whose payload is wrong or whose CRC fails.
        undetected: Those whose payload is wrong although it passes.
        bit_errors: Wrong payload bits.
        retries: Attempts after the first, of all frames together.
        payload_bits: The payload of one frame.
        coded_bits: The bits that are sent for it.
        ml_errors: The undetected errors whose codeword is likelier than the one sent. None if they were not counted.
        operations: The f and g operations of all frames together. None if they were not counted.
        axis: What `ebn0_db` holds: "ebn0_db", "crossover_probability" or "erasure_probability".
    """

    ebn0_db: float
    frames: int = 0
    frame_errors: int = 0
    undetected: int = 0
    bit_errors: int = 0
    retries: int = 0
    payload_bits: int
    coded_bits: int | None = None
    ml_errors: int | None = None
    operations: int | None = None
    axis: str = EBN0.key

    @property
    def fer(self) -> float:
        """The frame error rate."""
        return self.frame_errors / max(self.frames, 1)

    @property
    def ber(self) -> float:
        """The share of payload bits that are wrong."""
        return self.bit_errors / max(self.frames * self.payload_bits, 1)

    @property
    def mean_attempts(self) -> float:
        """Attempts for a frame, the first included."""
        return 1 + self.retries / max(self.frames, 1)

    @property
    def mean_operations(self) -> float | None:
        """The f and g operations for a frame, over all paths and attempts."""
        return None if self.operations is None else self.operations / max(self.frames, 1)

    @property
    def undetected_rate(self) -> float:
        """The share of frames that pass with a wrong payload."""
        return self.undetected / max(self.frames, 1)

    @property
    def ml_bound(self) -> float | None:
        """A lower bound on the FER of a maximum-likelihood decoder, and so of any."""
        return None if self.ml_errors is None else self.ml_errors / max(self.frames, 1)

    @property
    def fer_interval(self) -> tuple[float, float]:
        """Clopper and Pearson's 95% interval."""
        return interval(self.frame_errors, self.frames)

    def to_dict(self) -> dict[str, Any]:
        """A row of a result file."""
        low, high = self.fer_interval
        rates = {"fer": self.fer, "fer_low": low, "fer_high": high, "ber": self.ber}
        row = _counts(self) | rates | {"mean_attempts": self.mean_attempts}
        return {key: row[key] for key in row if key not in LATER_KEYS} | {key: getattr(self, key) for key in LATER_KEYS}


@dataclass(frozen=True, kw_only=True)
class FalsePassPoint:
    """Of frames that were not meant for the decoder, how many it called good. It has no error rate.

    Attributes:
        ebn0_db: Eb/N0 in dB of the foreign signal, or of the signal beside which the noise would be as strong.
        frames: The frames that were received.
        false_passes: Those that the decoder called good.
        retries: Attempts after the first, of all frames together.
        crc_bits: The CRC bits that are checked.
        axis: What `ebn0_db` holds, as in `Point`.
    """

    ebn0_db: float
    frames: int = 0
    false_passes: int = 0
    retries: int = 0
    crc_bits: int
    axis: str = EBN0.key

    @property
    def rate(self) -> float:
        """The share of frames that passed."""
        return self.false_passes / max(self.frames, 1)

    @property
    def rate_interval(self) -> tuple[float, float]:
        """Clopper and Pearson's 95% interval."""
        return interval(self.false_passes, self.frames)

    @property
    def bound(self) -> float:
        """The most that a plain list of 8 passes on noise: each of its words passes the CRC by chance."""
        return min(PLAIN_LIST / 2**self.crc_bits, 1.0)

    @property
    def mean_attempts(self) -> float:
        """Attempts for a frame, the first included."""
        return 1 + self.retries / max(self.frames, 1)

    def to_dict(self) -> dict[str, float]:
        """A row of a result file."""
        low, high = self.rate_interval
        rates = {"rate": self.rate, "rate_low": low, "rate_high": high, "bound": self.bound}
        return _counts(self) | rates | {"mean_attempts": self.mean_attempts}


AnyPoint = Point | FalsePassPoint


def _counts(point: AnyPoint) -> dict[str, Any]:
    """The fields, with the channel's parameter under its own name."""
    return {point.axis if key == EBN0.key else key: value for key, value in asdict(point).items() if key != "axis"}


def events(point: AnyPoint) -> int:
    """What the point's rate and its stop rule count."""
    return point.frame_errors if isinstance(point, Point) else point.false_passes


def is_possible(point: AnyPoint) -> bool:
    """Whether a point that was read from a file holds counts that a run can give."""
    fields = {name: count for name, count in vars(point).items() if name not in ("ebn0_db", "axis")}
    counts = [count for name, count in fields.items() if count is not None or name not in LATER_KEYS]
    if not math.isfinite(point.ebn0_db) or not all(type(count) is int and count >= 0 for count in counts):
        return False
    return events(point) <= point.frames < 2**63 and (isinstance(point, Point) or point.crc_bits <= MAX_CRC_BITS)


def with_counts(point: AnyPoint, counts: "Counts") -> AnyPoint:
    """The point after one more chunk of frames."""
    more = counts._asdict()
    if isinstance(point, FalsePassPoint):
        passes = counts.frames - counts.frame_errors + counts.undetected
        more = {"frames": counts.frames, "false_passes": passes, "retries": counts.retries}
    counted = {name: count for name, count in more.items() if getattr(point, name) is not None}
    return replace(point, **{name: getattr(point, name) + count for name, count in counted.items()})


def interval(count: int, frames: int) -> tuple[float, float]:
    """Clopper and Pearson's interval for the rate of an event that was seen in `count` of `frames`."""
    others, tail = frames - count, (1 - CONFIDENCE) / 2
    low = float(betaincinv(count, others + 1, tail)) if count else 0.0
    return low, float(betaincinv(count + 1, others, 1 - tail)) if others else 1.0


def ebn0_at(curve: Iterable[tuple[float, float]], fer: float) -> float | None:
    """Where a curve of (Eb/N0, FER) first falls through `fer`, linear in log FER; None if it does not."""
    for (x0, y0), (x1, y1) in pairwise(sorted(curve)):
        if y0 >= fer > y1 > 0:
            return x0 + (x1 - x0) * math.log(y0 / fer) / math.log(y0 / y1)
    return None
