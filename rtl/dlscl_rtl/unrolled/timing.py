"""An unrolled decoder's latencies, and the sizes that follow from them."""

from collections.abc import Sequence

from amaranth.utils import ceil_log2

from dlscl_rtl.results.result_buffer import READ_AHEAD, SLACK, ResultBuffer
from dlscl_rtl.unrolled.checker import WordChecker
from dlscl_rtl.unrolled.intake import WideIntake
from dlscl_rtl.unrolled.launcher import RingLauncher
from dlscl_rtl.unrolled.parameters import UnrolledParameters
from dlscl_rtl.unrolled.planner import RetryPlanner
from dlscl_rtl.unrolled.retry_controller import RetryController
from dlscl_rtl.unrolled.tree import UnrolledTree

NOTICE = WideIntake.LATENCY + RingLauncher.LATENCY + 1  # how long before a retry starts the input must know of it
TO_TRACE = WideIntake.LATENCY + RingLauncher.LATENCY + 1  # from a beat to where its retries are traced, less the laps
FEWEST_ROWS, MOST_REORDERED = 64, 4096  # of the result buffer


class UnrolledTiming:
    """Latencies run from the beat accepted to the result offered. The attributes count from a job's start.

    A retry starts exactly one `lap` after the attempt before it, however busy the decoder is.
    """

    def __init__(self, p: UnrolledParameters) -> None:
        self._parameters = p
        self.checked = UnrolledTree.latency(p) + WordChecker.latency(p.code)
        self.judged = self.checked + RetryController.LATENCY
        self.gapped = self.planned = self.lap = 0
        if p.retries:
            self.gapped = UnrolledTree.gaps_latency(p)
            self.planned = self.gapped + RetryPlanner.latency(p.retries)
            least = max(self.planned + RingLauncher.LATENCY, self.judged + NOTICE)
            self.lap = -(-least // p.interval) * p.interval

    @property
    def first_attempt(self) -> int:
        """The latency of a frame that needs no retry."""
        entering = WideIntake.LATENCY + RingLauncher.LATENCY * bool(self._parameters.retries)
        return entering + self.judged + ResultBuffer.LATENCY

    @property
    def worst(self) -> int:
        """A bound on the latency of any frame, while the output is not held up."""
        return self.latency(range(self._parameters.retry_limit), passed=False, slowest=True)

    @property
    def frame_interval(self) -> int:
        return self._parameters.interval

    @property
    def ranking(self) -> int:
        """From a failed attempt's verdict to the start of its retry."""
        return max(self.lap - self.judged, 0)

    @property
    def in_flight(self) -> int:
        """The frames that a full pipeline holds."""
        return -(-max(self.lap, self.first_attempt) // self.frame_interval)

    @property
    def rows(self) -> int:
        """Of the result buffer. To keep order at full speed, it holds the frames that overtake the slowest."""
        rows = self.in_flight + SLACK + READ_AHEAD
        if self._parameters.reorders:
            rows = max(rows, min(self.worst // self.frame_interval, MOST_REORDERED))
        return 1 << ceil_log2(max(rows, FEWEST_ROWS))

    @property
    def capacity(self) -> int:
        """The most frames that the decoder holds."""
        return self.rows + READ_AHEAD

    def is_exact(self, flips: Sequence[int], *, passed: bool = True) -> bool:
        """Whether `latency` can be told from a result. If not, it lies between that and the `slowest`."""
        return not (flips and self._parameters.reorders)

    def latency(self, flips: Sequence[int], *, passed: bool, new_code: bool = False, slowest: bool = False) -> int:
        """The latency of a frame that was retried at `flips`. Only their number counts."""
        polling = ResultBuffer.POLLING * (slowest and not self.is_exact(flips))
        return self.first_attempt + len(flips) * self.lap + polling
