"""Decoded bits, kept for retries and for the output."""

from amaranth import Cat, Const, Module, Mux, Signal
from amaranth.lib import memory, wiring
from amaranth.lib.wiring import In

from dlscl_rtl.logic.banks import BankMap
from dlscl_rtl.logic.gates import pick
from dlscl_rtl.logic.queue import pulses
from dlscl_rtl.logic.storage import delayed
from dlscl_rtl.spec import layouts, signatures
from dlscl_rtl.spec.parameters import CoreParameters


class BitBuffer(wiring.Component):
    """Holds two copies of u for each context: the first attempt's best path, and the candidate that may replace it.

    At its verdict a context swaps its bank for the spare one, so the result is read out while the context already
    decodes another block.

    A 5G core, which is short of RAM, keeps one copy for each context. Candidates are judged one at a time, so they
    share a second spare bank, and one that is accepted swaps that for its context's.

    Ports:
        i: Words to store.
        delivered: Each verdict, in the cycle in which it is taken.
        accepted: The candidate that was stored last is its block's result. Only a 5G core has this port.
        result: Reads the bits of the last verdict's block.
        best_path: Reads a context's best path. Only a core that flips has this port.
    """

    def __init__(self, parameters: CoreParameters, lanes: int) -> None:
        self.parameters = p = parameters
        super().__init__(
            {
                "i": In(signatures.bits_write(p)),
                "delivered": In(pulses(layouts.verdict(p))),
                **({"accepted": In(1)} if p.is_nr else {}),
                "result": In(signatures.result_read(p, lanes)),
                **({"best_path": In(signatures.best_path_read(p))} if p.flips else {}),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        p, given, verdict = self.parameters, self.i.payload, self.delivered.payload
        spares, copies = (2, 1) if p.is_nr else (1, 2)
        banks = BankMap(m, p.frames, swap=self.delivered.valid, context=verdict.context, spares=spares)
        ram = m.submodules.ram = memory.Memory(shape=p.pes, depth=(p.frames + spares) * copies * p.words, init=[])
        port, own = ram.write_port(), banks.bank_of(given.context)
        if p.is_nr:
            candidates = Signal.like(banks.spare, init=p.frames + 1)
            banks.trade(candidates, own, swap=self.accepted, context=given.context)
            m.d.comb += port.addr.eq(Cat(given.word, Mux(given.candidate, candidates, own)))
        else:
            m.d.comb += port.addr.eq(Cat(given.word, given.candidate, own))
        m.d.comb += [port.data.eq(given.bits), port.en.eq(self.i.valid)]
        if p.flips:
            port, reader = ram.read_port(), self.best_path
            best = Const(0, copies - 1)
            m.d.comb += [port.addr.eq(Cat(reader.word, best, banks.bank_of(reader.context))), port.en.eq(reader.enable)]
            m.d.comb += reader.bits.eq(port.data)

        candidate = Cat() if p.is_nr else delayed(m, verdict.candidate, "candidate", enable=self.delivered.valid)
        for lane, position in enumerate(self.result.positions):
            port = ram.read_port()
            m.d.comb += port.addr.eq(Cat(position[p.word_stage :], candidate, banks.spare))
            m.d.comb += port.en.eq(self.result.enable)
            offset = delayed(m, position[: p.word_stage], f"offset_{lane}", enable=self.result.enable)
            m.d.comb += self.result.bits[lane].eq(pick(m, offset, list(port.data), f"bit_{lane}"))
        return m
