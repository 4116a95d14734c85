"""The gaps of each context's present attempt, kept in case it fails."""

from amaranth import Assert, Cat, Module, Mux, Signal
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out
from amaranth.utils import exact_log2

from dlscl_rtl.logic.gates import named, one_hot, pick
from dlscl_rtl.logic.queue import pulses
from dlscl_rtl.logic.storage import PerFrame, Ram, delayed
from dlscl_rtl.spec import layouts
from dlscl_rtl.spec.parameters import CoreParameters


class GapLog(wiring.Component):
    """Notes the gaps of all contexts as they come, and plays those of one context back, one a cycle.

    Nearly all attempts pass, and their gaps are never read. So several contexts can share one flip-metric unit and one
    sorter. Each node unit writes to a RAM of its own.

    Ports:
        launched: Each pass as it starts, which empties its context's log.
        i: The gaps from each node unit.
        play: A context whose log is wanted.
        o: Its gaps, in order.
        busy: From the cycle after `play` until the last gap has gone.
    """

    def __init__(self, parameters: CoreParameters, forks: int) -> None:
        self.parameters, self.forks = parameters, max(forks, 2)
        p = parameters
        super().__init__(
            {
                "launched": In(pulses(layouts.order(p))),
                "i": In(pulses(layouts.gap(p))).array(p.node_units),
                "play": In(pulses(p.contexts)),
                "o": Out(pulses(layouts.gap(p))),
                "busy": Out(1),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        p = self.parameters
        within = exact_log2(p.frames_per_unit)
        entry = data.StructLayout({"position": p.stages, "gap": p.metric_bits})
        context = delayed(m, self.play.payload, "context", enable=self.play.valid, reset=True)
        index = Signal(range(self.forks))
        has_entries = Signal(p.frames)
        written, entries, last_indices = 0, [], []
        for unit, gaps in enumerate(self.i):
            gap, frames = gaps.payload, min(p.frames, p.frames_per_unit)
            ends = PerFrame(m, f"ends_{unit}", index.shape(), frames)
            started = pick(m, gap.context, list(has_entries), f"started_{unit}")
            place = named(m, Mux(started, ends.read(gap.context[:within]) + 1, 0)[: len(index)], f"place_{unit}")
            m.d.sync += Assert(
                ~(gaps.valid & started & (place == 0)), "an attempt has more forks than the log has rows"
            )
            ends.write(gap.context[:within], place, enable=gaps.valid)
            ram = Ram(m, f"ram_{unit}", entry, frames << len(index))
            ram.write(Cat(place, gap.context[:within]), Cat(gap.position, gap.gap), enable=gaps.valid)
            written |= one_hot(gap.context, p.frames, enable=gaps.valid)
            m.d.sync += Assert(
                ~(self.busy & gaps.valid & (gap.context == context)), "a gap came after its log was played"
            )
            entries.append(ram.read(Cat(index, context[:within])))
            last_indices.append(ends.read(context[:within]))
        emptied = one_hot(self.launched.payload.context, p.frames, enable=self.launched.valid)
        m.d.sync += has_entries.eq(has_entries & ~emptied | written)

        reading = Signal()
        at_end = index == pick(m, context[within:], last_indices, "last_index")
        with m.If(self.play.valid):
            m.d.sync += [index.eq(0), reading.eq(has_entries.bit_select(self.play.payload, 1))]
        with m.Elif(reading):
            m.d.sync += [index.eq(index + 1), reading.eq(~at_end)]
        fetched = delayed(m, reading, "fetched", reset=True)
        played = entry(delayed(m, pick(m, context[within:], entries, "entry"), "played"))
        m.d.sync += self.o.valid.eq(fetched)
        m.d.comb += [self.o.payload.context.eq(context), self.o.payload.position.eq(played.position)]
        m.d.comb += [self.o.payload.gap.eq(played.gap), self.busy.eq(reading | fetched | self.o.valid)]
        return m
