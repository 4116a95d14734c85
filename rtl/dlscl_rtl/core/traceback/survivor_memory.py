"""The bits of every path, and tracing one of them back."""

from amaranth import Assert, Cat, Module, Mux, Signal
from amaranth.lib import data, memory, wiring
from amaranth.lib.wiring import In, Out
from amaranth.utils import exact_log2

from dlscl_rtl.logic.gates import named, pick
from dlscl_rtl.logic.queue import pulses
from dlscl_rtl.logic.storage import delayed
from dlscl_rtl.spec import layouts
from dlscl_rtl.spec.parameters import CoreParameters


class SurvivorMemory(wiring.Component):
    """Stores each path's words, and reads one path out from its last word down, a word a cycle.

    Each word names the index of the word before it, as in a Viterbi decoder. A row of the RAM holds the paths that the
    checker gives in one cycle, so the low bits of a path index pick a path within the row and the high bits pick the
    row. The frozen words at the start of a code were never decoded: the traceback stops before them, unless a guard
    needs the whole codeword, and then it makes them up as zeros.

    Ports:
        i: Words to store.
        requests: Paths to trace back, one at a time.
        o: The path's words. The first comes `latency` cycles after the request.
        done: Comes with the last of them.
    """

    def __init__(self, parameters: CoreParameters) -> None:
        self.parameters = p = parameters
        super().__init__(
            {
                "i": In(pulses(layouts.decided_word(p))),
                "requests": In(pulses(layouts.traceback(p))),
                "o": Out(pulses(layouts.traced_word(p))),
                "done": Out(1),
            }
        )

    @staticmethod
    def latency(p: CoreParameters) -> int:
        """Picking a path out of a row takes a cycle of its own."""
        return 1 + (p.checked_paths > 1)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        p, given, request = self.parameters, self.i.payload, self.requests.payload
        within = exact_log2(p.checked_paths)
        row = data.StructLayout({"paths": layouts.checked_paths(p), "first": 1})
        ram = m.submodules.ram = memory.Memory(shape=row, depth=p.frames * p.words * p.list_size >> within, init=[])
        write_port, read_port = ram.write_port(), ram.read_port()
        m.d.comb += [write_port.en.eq(self.i.valid), write_port.addr.eq(Cat(given.group, given.word, given.context))]
        m.d.comb += write_port.data.eq(Cat(given.paths, given.first))

        # While `reading`, the RAM gives the row of `word`.
        held = delayed(m, request, "held", enable=self.requests.valid)
        word = Signal(range(p.words), reset_less=True)
        lane = Signal(within, reset_less=True)
        reading = Signal()
        in_prefix = Signal()
        own = row["paths"].shape.elem_shape(pick(m, lane, list(read_port.data.paths), "own"))
        previous_word = named(m, (word - 1)[: len(word)], "previous_word")
        start = Cat(request.path_index[within:], request.last_word, request.context)
        onward = Cat(own.ancestor[within:], previous_word, held.context)
        m.d.comb += read_port.addr.eq(Mux(self.requests.valid, start, onward))
        ends = named(m, reading & ((word == 0) if p.guard else read_port.data.first), "ends")
        m.d.sync += [word.eq(previous_word), lane.eq(own.ancestor), reading.eq(reading & ~ends)]
        if p.guard:
            m.d.sync += in_prefix.eq(reading & ~ends & (in_prefix | read_port.data.first))
        with m.If(self.requests.valid):
            m.d.sync += [word.eq(request.last_word), lane.eq(request.path_index), reading.eq(1)]
            m.d.sync += Assert(~reading & ~self.o.valid, "a traceback was asked for while one was running")

        traced, output = self.o.payload, m.d.sync if self.latency(p) > 1 else m.d.comb
        output += [self.o.valid.eq(reading), self.done.eq(ends), traced.word.eq(word)]
        output += [traced[name].eq(Mux(in_prefix, 0, own[name])) for name in ("bits", "unprecoded")]
        m.d.comb += traced.path.eq(held)
        return m
