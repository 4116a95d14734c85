"""Choosing each failed frame's next attempt."""

from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.hdl import ValueLike
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out
from amaranth.utils import exact_log2

from dlscl_rtl.logic.gates import named, one_hot
from dlscl_rtl.logic.queue import pulses
from dlscl_rtl.logic.storage import Ram, delay_line, delayed
from dlscl_rtl.unrolled.candidate_finder import CandidateFinder
from dlscl_rtl.unrolled.delay import later
from dlscl_rtl.unrolled.parameters import RetryParameters
from dlscl_rtl.unrolled.tournament import Tournament

READ_LATENCY = 2  # of a log: its RAM and a register


class RetryPlanner(wiring.Component):
    """The reference's queue of flip candidates, for every frame in the ring. It takes an attempt in every cycle.

    Sorting all flip candidates would be slow or huge, so the queue is merged lazily. Each attempt so far has a head,
    its best flip candidate not yet tried, and the best head goes next. When that retry fails, only two heads change:
    its own is new, and its parent's moves on. The parent's gaps are read back from a log and rated again.

    A frame comes back after exactly `lap` cycles, so its heads just go round a delay line, and the time within the
    lap says which part of the logs is its own. The block plans for every attempt, and need not know if it passed.

    Ports:
        i: An attempt that has been through the tree.
        gaps: Its gaps, in the same cycle.
        o: The attempt to follow it, `latency(retries)` cycles later.
    """

    def __init__(self, retries: RetryParameters, *, lap: int, interval: int) -> None:
        self.retries, self.lap, self.interval = retries, lap, interval
        super().__init__({"i": In(pulses(retries.attempt)), "gaps": In(retries.gaps), "o": Out(retries.attempt)})

    @staticmethod
    def latency(retries: RetryParameters) -> int:
        return 2 * READ_LATENCY + CandidateFinder.latency(retries) + Tournament.latency(retries.limit) + 2

    def elaborate(self, platform: object) -> Module:
        m = Module()
        r = self.retries
        time = Signal(range(self.lap))
        m.d.sync += time.eq(Mux(time == self.lap - 1, 0, time + 1))
        rated = READ_LATENCY + CandidateFinder.latency(r)
        chosen = rated + 1 + Tournament.latency(r.limit)
        slots = delay_line(m, time[exact_log2(self.interval) :], "pipeline_slot", chosen + 1)
        attempts = delay_line(m, self.i.payload, "attempt", chosen)
        attempt = attempts[0]
        has_future = named(m, self.i.valid & (attempt.number < r.limit), "has_future")

        record = data.StructLayout({"gaps": r.gaps, "cost": r.cost_bits})
        written = (slots[0], attempt.number, Cat(self.gaps, attempt.cost), has_future)
        parent = record(self._log(m, "gap_log", written, slots[0], attempt.parent))
        own_head, parent_head = self._find_heads(m, attempts[READ_LATENCY], parent)
        heads = self._heads(m, attempts[rated - 1], own_head, parent_head)

        # The earlier attempt wins a tie, and so has the lower index.
        best = m.submodules.best = Tournament(r.limit, r.cost_bits, r.fork_bits)
        m.d.comb += best.i.eq(heads)
        number = attempts[chosen].number
        next_parent = delayed(m, (number + best.o.index - (r.limit - 1))[: len(number)], "parent")
        inherited: Value = Cat()
        if r.depth > 1:
            written = (slots[0], attempt.number, attempt.flips[:-1], has_future)
            inherited = self._log(m, "flip_log", written, slots[-1], next_parent)
        winner = delay_line(m, best.o, "winner", 1 + READ_LATENCY)[-1]
        m.d.comb += [
            self.o.number.eq(delay_line(m, number + 1, "next_number", 1 + READ_LATENCY)[-1]),
            self.o.parent.eq(delay_line(m, next_parent, "next_parent", READ_LATENCY)[-1]),
            self.o.cost.eq(winner.key),
            self.o.flips.eq(Cat(winner.rider, inherited)),
        ]
        return m

    def _log(
        self, m: Module, name: str, written: tuple[Value, Value, ValueLike, Value], slot: Value, number: Value
    ) -> Value:
        """A RAM with a row for each attempt in each pipeline slot. `written` is (slot, number, row, enable)."""
        own_slot, own_number, row, enable = written
        bits = (self.retries.limit - 1).bit_length()
        ram = Ram(m, name, len(Value.cast(row)), self.lap // self.interval << bits, in_block_ram=True)
        ram.write(Cat(own_number[:bits], own_slot), row, enable=enable)
        return delayed(m, ram.read(Cat(number[:bits], slot)), f"{name}_row")

    def _find_heads(self, m: Module, attempt: data.View, parent: data.View) -> tuple[Value, data.View]:
        """The attempt's first head, and its parent's next."""
        r, flips = self.retries, attempt.flips
        own = m.submodules.own = CandidateFinder(r, resumes=False)
        m.d.comb += [
            own.gaps.eq(delay_line(m, self.gaps, "gaps", READ_LATENCY)[-1]),
            own.cost.eq(attempt.cost),
            own.after.eq(flips[0]),
        ]
        is_deepest = delay_line(m, flips[-1].any(), "is_deepest", CandidateFinder.latency(r))[-1]
        sibling = m.submodules.sibling = CandidateFinder(r, resumes=True)
        m.d.comb += [
            sibling.gaps.eq(parent.gaps),
            sibling.cost.eq(parent.cost),
            sibling.after.eq(flips[1] if r.depth > 1 else 0),
            sibling.tried.cost.eq(attempt.cost),
            sibling.tried.fork.eq(flips[0]),
        ]
        return Cat(own.o.cost | is_deepest.replicate(r.cost_bits), own.o.fork), sibling.o

    def _heads(self, m: Module, attempt: data.View, own_head: Value, parent_head: data.View) -> data.View:
        """All heads, a cycle after the two new ones, which come a cycle after `attempt`.

        They move down a place in each lap, so that the newest can always enter at the top.
        """
        r = self.retries
        heads = Signal(data.ArrayLayout(r.candidate, r.limit), reset_less=True)
        m.d.sync += heads[-1].eq(own_head)
        if r.limit > 1:
            returned = later(m, heads[1:], "earlier_heads", self.lap - 1)
            place = named(m, (r.limit - 1 + attempt.parent - attempt.number)[: len(attempt.number)], "parent_place")
            is_parent = delayed(m, one_hot(place, r.limit - 1), "is_parent")
            is_first = delayed(m, attempt.number == 0, "is_first")
            none = Cat(is_first.replicate(r.cost_bits), Const(0, r.fork_bits))
            m.d.sync += [heads[i].eq(Mux(is_parent[i], parent_head, returned[i]) | none) for i in range(r.limit - 1)]
        return heads
