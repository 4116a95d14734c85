"""A decoder's latencies and its frame interval."""

from collections.abc import Sequence
from functools import cached_property

from dlscl.design.description import Design
from dlscl_rtl.core.attempt_control import waiting_room
from dlscl_rtl.core.guard_unit import guard_cycles
from dlscl_rtl.core.survivor_rows import SurvivorRows
from dlscl_rtl.cycles import front_end
from dlscl_rtl.cycles.checking import Checking
from dlscl_rtl.cycles.interleaving import interleaved_interval
from dlscl_rtl.cycles.schedule import TO_EXECUTE, Schedule
from dlscl_rtl.guard.judge import Judge
from dlscl_rtl.logic.queue import Queue
from dlscl_rtl.ports.bit_reverser import BitReverser
from dlscl_rtl.ports.gather import Gather
from dlscl_rtl.ports.intake import intake_lanes
from dlscl_rtl.ports.packed_reorder import PackedReorderBuffer
from dlscl_rtl.ports.pair_gather import PairGather
from dlscl_rtl.ports.reorder import ReorderBuffer
from dlscl_rtl.sizing import output_parameters, strategy_of


class Timing:
    """Latencies run from the last LLR accepted to the first result beat offered, on an idle decoder."""

    def __init__(self, design: Design) -> None:
        self._design, self._output, self._strategy = design, output_parameters(design), strategy_of(design)
        self._core = self._output.core
        self.schedule = Schedule(self._core, design.polar)
        self._checking = Checking(self._core, design.polar)
        self._gathering = PairGather.DELAY if self._core.is_nr else Gather.DELAY
        self._queueing = Queue.latency(waiting_room(self._core))

    @cached_property
    def first_attempt(self) -> int:
        """The latency of a frame that needs no retry."""
        return self.latency([], passed=True)

    @cached_property
    def worst(self) -> int:
        """A bound on the latency of any frame."""
        flips = self._strategy.positions(self._design) if self._strategy else []
        flips = sorted(flips, key=lambda flip: -self._attempt(flip if self._core.flips else None))[: self._core.retries]
        block = max(self._block(flips, passed=passed, slowest=True) for passed in (True, False))
        segments, plain = self._design.scheme.segments, self._block([], passed=True)
        return self.first_attempt + segments * (block - plain) + plain * (segments > 1 and self._core.frames > 1)

    @cached_property
    def frame_interval(self) -> int:
        """Cycles between results when frames that need no retry come back to back; for several in flight, about."""
        design, p, schedule = self._design, self._core, self.schedule
        segments = design.scheme.segments
        if design.code.nr:
            loading = -(-front_end.loading_interval(design) // segments)
        else:
            loading = p.length // intake_lanes(self._output) + 1
        spacing = max(loading, max(self._rows) + self._gathering, guard_cycles(p).interval if p.guard else 0)
        occupied = self._block([], passed=True) + 2  # a context, from one admission to the next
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

        A result does not show the paths that a guard refused, nor the state of a retry queue that frames share, nor
        where an attempt was cut short. And two segments that are in the core at once get in each other's way.
        """
        shares = self._core.frames > 1 and (bool(flips) or self._design.scheme.segments > 1)
        may_be_cut = self._design.stops_early and (bool(flips) or not passed)
        return not self._core.guard and not shares and not may_be_cut

    def latency(self, flips: Sequence[int], *, passed: bool, new_code: bool = False, slowest: bool = False) -> int:
        """The latency of a frame of one block that was retried at `flips`, or of one of two with no retry."""
        design, output = self._design, self._output
        loaded = front_end.loading_latency(design, new_code=new_code) if design.code.nr else 1
        if design.code.bit_reversed:  # the frame reaches the intake only once it is whole
            loaded += BitReverser.DELAY + self._core.length // intake_lanes(self._output) - 1
        decoded = loaded + 1 + self._block(flips, passed=passed, slowest=slowest)
        if design.scheme.segments > 1 and self._core.frames > 1:
            decoded += front_end.segment_interval(design)  # the first segment waits for the second
            decoded += self._block([], passed=True) * slowest  # at worst they go one after the other
        if not output.reorders:
            rows = min(self._rows[0], sum(front_end.padding(design)) + output.ports.bits_per_beat // output.lanes)
            return decoded + rows + self._gathering
        reordering = PackedReorderBuffer.DELAY if output.packs else ReorderBuffer.DELAY
        return decoded + sum(rows + self._gathering for rows in self._rows) + reordering

    @property
    def _rows(self) -> list[int]:
        """Of the position table, for each block. Padding takes a row for each bit."""
        lanes, (filler, trailing) = self._output.lanes, front_end.padding(self._design)
        bits = len(self._design.polar.payload_positions)
        first = filler + trailing + -(-(bits - filler) // lanes)
        second = -(-((bits - filler) % lanes + bits) // lanes)
        return [first, second][: self._design.scheme.segments]

    @property
    def _traceback(self) -> int:
        later = (SurvivorRows.DELAY - 1) * self._core.is_nr
        if self._core.guard:
            return self.schedule.words + guard_cycles(self._core).judgement + later
        return self.schedule.decoded_words * self._core.traces_back + later

    def _block(self, flips: Sequence[int], *, passed: bool, slowest: bool = False) -> int:
        """From the order of the first attempt to the verdict."""
        p, all_traced = self._core, slowest and self._core.guard
        cuts = self._design.stops_early and not slowest
        if cuts and not passed and not self._design.retry_limit:
            return self._attempt(None, cut=True) + 1 + self._queueing
        cycles = self._attempt(None) + self._traceback
        if p.guard:
            # The last LLR is written one cycle before the order in a fixed code, and two in a 5G core.
            written = 2 if self._design.code.nr else 1
            cycles = (
                max(cycles, guard_cycles(p).calibration - written + Judge.latency + 1) + self._traceback * all_traced
            )
        for number, position in enumerate(flips):
            passes = passed and number == len(flips) - 1
            cycles += self._between(number, slowest=slowest)
            cycles += self._attempt(position if p.flips else None, cut=cuts and not passes)
            cycles += self._traceback * (all_traced or passes)
        if not passed and len(flips) < self._design.retry_limit:
            cycles += self._between(len(flips), slowest=slowest)
        return cycles + 1 + self._queueing

    def _attempt(self, flip: int | None, *, cut: bool = False) -> int:
        """From its order to its conclusion, without the traceback. If it is `cut` short, then as early as can be."""
        pes, last = self._core.pes, self._checking.first_check_word if cut else self.schedule.words
        arrivals = {
            word: timed.issued + TO_EXECUTE
            for timed in self.schedule.timed(flip)[1:]
            if timed.visit.position % pes == 0 and (word := timed.visit.position // pes - 1) <= last
        }
        return self._checking.concluded(arrivals) + self._queueing

    def _between(self, retries: int, *, slowest: bool) -> int:
        """From a failure's conclusion to the next order."""
        assert self._strategy is not None
        replay = self.schedule.timed(None, True)[-1].issued + TO_EXECUTE
        return self._queueing + self._strategy.cycles(self._design, retries, replay, slowest=slowest) + 1
