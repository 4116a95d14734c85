"""The bits of every path, and tracing one of them back."""

from amaranth import Assert, Cat, Module, Mux, Signal
from amaranth.lib import data, memory, wiring
from amaranth.lib.wiring import In, Out

from dlscl_rtl.logic.gates import named
from dlscl_rtl.logic.queue import pulses
from dlscl_rtl.logic.storage import delayed
from dlscl_rtl.spec import layouts, signatures
from dlscl_rtl.spec.parameters import CoreParameters


class SurvivorMemory(wiring.Component):
    """Files each path's words, and reads one path out from its last word down, a word a cycle.

    Each word names the slot of the word before it, as in a Viterbi decoder. The first comes out a cycle after the
    request. The frozen words at the start of a code were never decoded: the traceback stops before them, unless a
    guard needs the whole codeword, and then it makes them up as zeros.

    Ports:
        i: Words to file.
        requests: Paths to trace back, one at a time.
        o: The path's words.
        done: Comes with the last of them.
    """

    def __init__(self, parameters: CoreParameters) -> None:
        self.parameters = p = parameters
        super().__init__(
            {
                "i": In(pulses(layouts.path_word(p))),
                "requests": In(pulses(layouts.traceback(p))),
                "o": Out(signatures.bits_write(p)),
                "done": Out(1),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        p, filed, request, traced = self.parameters, self.i.payload, self.requests.payload, self.o.payload
        entry = data.StructLayout({"bits": p.pes, "ancestor": p.slots, "first": 1})
        ram = m.submodules.ram = memory.Memory(shape=entry, depth=p.frames * p.words * p.list_size, init=[])
        write_port, read_port = ram.write_port(), ram.read_port()
        m.d.comb += [write_port.en.eq(self.i.valid), write_port.addr.eq(Cat(filed.slot, filed.word, filed.context))]
        m.d.comb += write_port.data.eq(Cat(filed.bits, filed.ancestor, filed.first))

        held = delayed(m, request, "held", enable=self.requests.valid)
        word = Signal(range(p.words), reset_less=True)
        in_prefix = Signal()
        previous_word = named(m, (word - 1)[: len(word)], "previous_word")
        onward = Cat(read_port.data.ancestor, previous_word, held.context)
        m.d.comb += [
            read_port.addr.eq(Mux(self.requests.valid, Cat(request.slot, request.last_word, request.context), onward)),
            self.done.eq(self.o.valid & ((word == 0) if p.guard else read_port.data.first)),
            traced.context.eq(held.context),
            traced.candidate.eq(held.candidate),
            traced.word.eq(word),
            traced.bits.eq(Mux(in_prefix, 0, read_port.data.bits)),
        ]
        m.d.sync += [word.eq(previous_word), self.o.valid.eq(self.o.valid & ~self.done)]
        if p.guard:
            m.d.sync += in_prefix.eq(self.o.valid & ~self.done & (in_prefix | read_port.data.first))
        with m.If(self.requests.valid):
            m.d.sync += [word.eq(request.last_word), self.o.valid.eq(1)]
            m.d.sync += Assert(~self.o.valid, "a traceback was asked for while one was running")
        return m
