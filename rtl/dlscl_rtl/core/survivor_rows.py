"""The bits of every path in a 5G core, and tracing one of them back."""

from amaranth import Assert, Cat, Module, Mux, Signal
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from dlscl_rtl.logic.gates import named, pick
from dlscl_rtl.logic.queue import pulses
from dlscl_rtl.logic.storage import delayed, synchronous_ram
from dlscl_rtl.spec import checking, layouts, signatures
from dlscl_rtl.spec.parameters import CoreParameters


class SurvivorRows(wiring.Component):
    """Does the job of `SurvivorMemory`, but files a word of all paths in one cycle, as one row of its RAM.

    A traceback reads the rows from the last one down, and takes from each the slot that the row before has named.
    The first word comes out `DELAY` cycles after the request. The frozen words at the start of a code were never
    decoded: the traceback stops before them, unless a guard needs the whole codeword, and then it makes them up.

    Ports:
        i: Words to file.
        requests: Paths to trace back, one at a time.
        o: The path's words. The context stays until the next request.
        done: Comes with the last of them.
    """

    DELAY = 2

    def __init__(self, parameters: CoreParameters) -> None:
        self.parameters = p = parameters
        super().__init__(
            {
                "i": In(pulses(checking.decided_word(p))),
                "requests": In(pulses(layouts.traceback(p))),
                "o": Out(signatures.bits_write(p)),
                "done": Out(1),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        p, filed, request, traced = self.parameters, self.i.payload, self.requests.payload, self.o.payload
        row = data.StructLayout({"paths": checking.decided_paths(p), "first": 1})
        ram = m.submodules.ram = synchronous_ram(row, p.frames * p.words)
        write_port, read_port = ram.write_port(), ram.read_port()
        m.d.comb += [write_port.en.eq(self.i.valid), write_port.addr.eq(Cat(filed.word, filed.context))]
        m.d.comb += write_port.data.eq(Cat(filed.paths, filed.first))

        # While `reading`, the RAM gives the row of `word`.
        held = delayed(m, request, "held", enable=self.requests.valid)
        word = Signal(range(p.words), reset_less=True)
        slot = Signal(p.slots, reset_less=True)
        reading = Signal()
        in_prefix = Signal()
        previous_word = named(m, (word - 1)[: len(word)], "previous_word")
        start, onward = Cat(request.last_word, request.context), Cat(previous_word, held.context)
        m.d.comb += read_port.addr.eq(Mux(self.requests.valid, start, onward))
        own = row["paths"].shape.elem_shape(pick(m, slot, list(read_port.data.paths), "own"))
        ends = named(m, reading & ((word == 0) if p.guard else read_port.data.first), "ends")
        m.d.sync += [word.eq(previous_word), slot.eq(own.ancestor), reading.eq(reading & ~ends)]
        if p.guard:
            m.d.sync += in_prefix.eq(reading & ~ends & (in_prefix | read_port.data.first))
        with m.If(self.requests.valid):
            m.d.sync += [word.eq(request.last_word), slot.eq(request.slot), reading.eq(1)]
            m.d.sync += Assert(~reading & ~self.o.valid, "a traceback was asked for while one was running")

        m.d.sync += [self.o.valid.eq(reading), self.done.eq(ends)]
        m.d.comb += [
            traced.context.eq(held.context),
            traced.candidate.eq(held.candidate),
            traced.word.eq(delayed(m, word, "traced_word")),
            traced.bits.eq(delayed(m, Mux(in_prefix, 0, own.bits), "traced_bits")),
        ]
        return m
