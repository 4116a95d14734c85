"""Each failed block's list of flip candidates."""

from amaranth import Assert, Cat, Const, Module, Signal
from amaranth.hdl import ShapeLike
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out, connect, flipped

from dlscl_rtl.logic.gates import pick
from dlscl_rtl.logic.queue import pulses
from dlscl_rtl.logic.storage import Ram, delay_line, delayed
from dlscl_rtl.retry.argmin import Argmin
from dlscl_rtl.spec.parameters import CoreParameters


def select_cycles(p: CoreParameters) -> int:
    """The most cycles for which a selection waits."""
    return 2 * p.retries + 3 if p.frames > 1 else 0


class CandidateList(wiring.Component):
    """A sorted list of flip candidates for every bank, with only one sorter.

    Few blocks fail, so the sorter holds the list of the one that failed last. When another needs it, that list is
    saved to a RAM, and the other's is sorted in again, an entry a cycle. Retry j of a block is entry j of its list.
    So only as many entries move as its limit allows retries, which matters where most blocks fail.

    With waves, an entry is a retry only once a wave has taken it, which locks it in its place.

    Ports:
        select: Makes a bank's list the present one, and empties it if `fresh`. It is in place from the cycle
            after this is taken.
        i: Candidates for the present list. Give none while a selection waits.
        wave: A wave of this number takes the next entries, unless the one at `rank` is taken already.
        rank: The entry of the present list to read.
        found: Whether it is a retry, within the cycle.
        o: That entry.
    """

    def __init__(self, parameters: CoreParameters, *, key: ShapeLike, tag: ShapeLike) -> None:
        self.parameters, self.key, self.tag = parameters, key, tag
        self.entry = data.StructLayout({"key": key, "tag": tag})
        selection = data.StructLayout({"bank": parameters.banks, "fresh": 1, "limit": parameters.retry_count})
        super().__init__(
            {
                "select": In(stream.Signature(selection)),
                "i": In(pulses(self.entry)),
                **({"wave": In(pulses(range(len(parameters.waves))))} if parameters.has_waves else {}),
                "rank": In(range(parameters.retries)),
                "found": Out(1),
                "o": Out(self.entry),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        p = self.parameters
        argmin = m.submodules.argmin = Argmin(depth=p.retries, key=self.key, tag=self.tag, locks=p.has_waves)
        connect(m, flipped(self.i), argmin.i)
        m.d.comb += [argmin.rank.eq(self.rank), self.found.eq(argmin.found), self.o.eq(argmin.o)]
        m.d.comb += argmin.clear.eq(self.select.valid & self.select.ready & self.select.payload.fresh)
        m.d.sync += Assert(
            ~(self.i.valid & self.select.valid & ~self.select.ready), "a candidate came amid a selection"
        )
        if p.has_waves:
            m.d.comb += self.found.eq(pick(m, argmin.rank, list(argmin.locked), "is_locked"))
            widened = [Cat(Const(-1, size), argmin.locked)[: p.retries] for size in p.waves]
            with m.If(self.wave.valid & ~self.found):
                m.d.comb += argmin.lock.eq(pick(m, self.wave.payload, widened, "widened"))
        if p.frames == 1:
            m.d.comb += self.select.ready.eq(1)
        else:
            self._swap(m, argmin)
        return m

    def _swap(self, m: Module, argmin: Argmin) -> None:
        p, wanted = self.parameters, self.select.payload
        present = Signal(p.banks)
        rank = Signal(range(p.retries))
        last_rank = Signal.like(rank, name="last_rank")  # of the present list
        at_end = rank == last_rank
        saved = data.StructLayout({"entry": self.entry, "found": 1, "locked": int(p.has_waves)})
        ram, address = Ram(m, "ram", saved, len(p.banks) << len(rank)), Cat(rank, present)

        with m.FSM() as fsm:
            with m.State("PRESENT"):
                m.d.comb += self.select.ready.eq(wanted.bank == present)
                with m.If(self.select.valid & ~self.select.ready):
                    m.next = "SAVE"
            with m.State("SAVE"):
                m.d.comb += [argmin.rank.eq(rank), argmin.clear.eq(at_end)]
                m.d.sync += rank.eq(rank + 1)
                with m.If(at_end):
                    m.d.sync += [rank.eq(0), present.eq(wanted.bank)]
                    m.next = "RESTORE"
                    with m.If(wanted.fresh):
                        m.next = "PRESENT"
            with m.State("RESTORE"):
                m.d.sync += rank.eq(rank + 1)
                with m.If(at_end):
                    m.d.sync += rank.eq(0)
                    m.next = "FETCH_LAST"
            with m.State("FETCH_LAST"):
                m.next = "INSERT_LAST"
            with m.State("INSERT_LAST"):
                m.next = "PRESENT"

        with m.If(self.select.valid & self.select.ready | fsm.ongoing("SAVE") & at_end):
            m.d.sync += last_rank.eq(wanted.limit - 1)
        saving = delayed(m, fsm.ongoing("SAVE"), "saving", reset=True)
        row = delayed(m, Cat(argmin.o, argmin.found, self.found)[: saved.size], "saved")
        ram.write(delayed(m, address, "saved_at"), row, enable=saving)
        restored = delayed(m, ram.read(address), "restored")
        with m.If(delay_line(m, fsm.ongoing("RESTORE"), "restoring", 2, reset=True)[-1]):
            m.d.comb += [argmin.i.valid.eq(restored.found), argmin.i.payload.eq(restored.entry)]
            if p.has_waves:
                m.d.comb += argmin.comes_locked.eq(restored.locked)
