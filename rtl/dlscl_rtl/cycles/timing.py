"""A decoder's latencies and its frame interval."""

from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from itertools import accumulate

from dlscl.design.description import Design
from dlscl_rtl.core.traceback.guard_unit import guard_cycles
from dlscl_rtl.core.traceback.survivor_memory import SurvivorMemory
from dlscl_rtl.core.turnstile import Turnstile
from dlscl_rtl.cycles.checking import Checking
from dlscl_rtl.cycles.interleaving import interleaved_interval
from dlscl_rtl.cycles.schedule import TO_EXECUTE, Schedule
from dlscl_rtl.guard.judge import Judge
from dlscl_rtl.logic.queue import Queue
from dlscl_rtl.results.gather import Gather
from dlscl_rtl.results.reorder import ReorderBuffer
from dlscl_rtl.results.result_buffer import ResultBuffer
from dlscl_rtl.sizing import framing_of, source_of, strategy_of


class Timing:
    """Latencies run from the last LLR accepted to the first result beat offered, on an idle decoder."""

    def __init__(self, design: Design) -> None:
        self._design, self._framing, self._strategy = design, framing_of(design), strategy_of(design)
        self._core, self._frame = self._framing.core, source_of(design).cycles(self._framing)
        # A code below the core's shortest is the start of a longer one, but keeps its own limits on nodes.
        code = replace(design.polar, length=max(design.polar.length, self._core.shortest))
        self.schedule = Schedule(replace(self._core, limits=design.node_limits), code)
        self._checking = Checking(self._core, code)
        self._queueing = Queue.latency(self._core.waiting_room)

    @cached_property
    def first_attempt(self) -> int:
        """The latency of a frame that needs no retry."""
        return self.latency([], passed=True)

    @cached_property
    def worst(self) -> int:
        """A bound on the latency of any frame."""
        flips = self._strategy.positions(self._design) if self._strategy else []
        flips = sorted(flips, key=lambda flip: -self._attempt(flip if self._core.forces_bits else None))[
            : self._core.retries
        ]
        block = max(self._block(flips, passed=passed, slowest=True) for passed in (True, False))
        segments, plain = self._design.scheme.segments, self._block([], passed=True)
        return self.first_attempt + segments * (block - plain) + plain * (segments > 1 and self._core.frames > 1)

    @cached_property
    def frame_interval(self) -> int:
        """Cycles between results when frames that need no retry come back to back; for several in flight, about."""
        p, schedule, frame, segments = self._core, self.schedule, self._frame, self._design.scheme.segments
        gathering = max(map(len, frame.rows)) + Gather.DELAY
        spacing = max(-(-frame.interval // segments), gathering, guard_cycles(p).interval if p.guard else 0)
        occupied = self._block([], passed=True) + 1  # a context, from one admission to the next
        spacing = max(spacing, -(-(frame.bank_held + occupied + gathering) // len(p.banks)))
        if p.frames == 1:
            return segments * max(occupied, spacing)
        spacing = max(spacing, self._checking.busy(schedule.decoded_words), self._traceback + 2)
        alone = schedule.timed()
        turnover = occupied + 1 - alone[-1].issued + alone[0].taken
        return round(segments * interleaved_interval(schedule, turnover=turnover, spacing=spacing))

    @cached_property
    def ranking(self) -> int:
        """From a failed first attempt's conclusion to the start of the first retry."""
        return self._between(0, slowest=False) if self._strategy else 0

    def is_exact(self, flips: Sequence[int], *, passed: bool = True) -> bool:
        """Whether `latency` can be told from a result. If not, it lies between that and the `slowest`.

        A result does not show the paths that a guard refused, nor the state of a retry queue that contexts share, nor
        where an attempt was cut short. And two segments that are in the core at once get in each other's way.
        """
        shares = self._core.frames > 1 and (bool(flips) or self._design.scheme.segments > 1)
        may_be_cut = self._design.stops_early and (bool(flips) or not passed)
        return not self._core.guard and not shares and not may_be_cut

    def latency(self, flips: Sequence[int], *, passed: bool, new_code: bool = False, slowest: bool = False) -> int:
        """The latency of a frame of one block that was retried at `flips`, or of one of two with no retry."""
        frame, framing = self._frame, self._framing
        decided = 1 + self._block(flips, passed=passed, slowest=slowest)  # from the block's admission
        if len(frame.rows) > 1 and self._core.frames > 1:
            decided += frame.segment_interval  # the first segment waits for the second
            decided += self._block([], passed=True) * slowest  # at worst they go one after the other
        loaded = frame.loading + (frame.setup or 0) * new_code
        if not framing.reorders:
            sent = list(accumulate(frame.rows[0]))
            return loaded + decided + min(bisect_left(sent, framing.ports.bits_per_beat) + 1, len(sent)) + Gather.DELAY
        written = decided + sum(len(rows) + Gather.DELAY for rows in frame.rows)
        # The reorder buffer looks at a frame's row again and again from its admission on, and the last look must hit.
        polling = (1 - written) % (ResultBuffer.POLLING + 1)
        return loaded + written + ReorderBuffer.DELAY + polling

    @property
    def _traceback(self) -> int:
        p, later = self._core, SurvivorMemory.latency(self._core) - 1
        if p.guard:
            return self.schedule.words + guard_cycles(p).judgement + later
        return (self.schedule.decoded_words + later) * p.traces_back

    def _block(self, flips: Sequence[int], *, passed: bool, slowest: bool = False) -> int:
        """From the order of the first attempt to the verdict."""
        p, all_traced = self._core, slowest and self._core.guard
        cuts = self._design.stops_early and not slowest
        if p.speculates and flips:  # at best all its retries run at once, and at worst all that it may have in a row
            flips = [0] * p.retries if slowest else flips[:1]
        if cuts and not passed and not self._design.retry_limit:
            return self._attempt(None, cut=True) + 1
        cycles = self._attempt(None) + self._traceback
        if p.guard:
            calibrated = guard_cycles(p).calibration - self._frame.written + Judge.latency
            cycles = max(cycles, calibrated) + (self._traceback + 1) * all_traced
        for number, position in enumerate(flips):
            passes = passed and number == len(flips) - 1
            cycles += self._between(number, slowest=slowest)
            cycles += self._attempt(position if p.forces_bits else None, cut=cuts and not passes)
            cycles += self._traceback * (all_traced or passes)
        if not passed and len(flips) < self._design.retry_limit and not (p.speculates and flips):
            cycles += self._between(len(flips), slowest=slowest) - 1
        return cycles + 1

    def _attempt(self, flip: int | None, *, cut: bool = False) -> int:
        """From its order to its conclusion, without the traceback. If it is `cut` short, then as early as can be."""
        pes, last = self._core.pes, self._checking.first_check_word if cut else self.schedule.words
        arrivals = {
            word: timed.issued + TO_EXECUTE
            for timed in self.schedule.timed(flip)[1:]
            if timed.visit.position % pes == 0 and (word := timed.visit.position // pes - 1) <= last
        }
        return self._checking.concluded(arrivals) + Turnstile.latency(self._core) + self._queueing

    def _between(self, retries: int, *, slowest: bool) -> int:
        """From a failure's conclusion to the next order."""
        assert self._strategy is not None
        replay = self.schedule.timed(None, True)[-1].issued + TO_EXECUTE
        return self._queueing + self._strategy.cycles(self._design, retries, replay, slowest=slowest) + 1
