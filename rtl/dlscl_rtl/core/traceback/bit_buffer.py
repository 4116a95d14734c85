"""Decoded bits, kept for the output."""

from amaranth import Cat, Module
from amaranth.lib import wiring
from amaranth.lib.wiring import In

from dlscl_rtl.logic.gates import pick
from dlscl_rtl.logic.queue import pulses
from dlscl_rtl.logic.storage import Ram, delayed
from dlscl_rtl.spec import layouts, signatures
from dlscl_rtl.spec.parameters import CoreParameters


class BitBuffer(wiring.Component):
    """Holds each bank's result: its u, its v if it has a precoder, or its codeword if the code is systematic.

    A candidate that is traced back has passed the CRC, and so simply replaces the first attempt's best path. But a
    guard may still refuse it, and a lone path is stored before it is checked. Then a bank has a place for each.

    Ports:
        i: Words to store.
        result: Reads bits by position. Each lane has a copy of the RAM.
    """

    def __init__(self, parameters: CoreParameters) -> None:
        self.parameters = p = parameters
        super().__init__({"i": In(pulses(layouts.traced_word(p))), "result": In(signatures.result_read(p))})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        p, given, result = self.parameters, self.i.payload, self.result
        apart = int(p.guard or (p.retries > 0 and not p.traces_back))
        ram = Ram(m, "ram", p.pes, len(p.banks) * p.words << apart, in_block_ram=True)
        ram.write(Cat(given.word, given.path.candidate[:apart], given.path.bank), given.bits, enable=self.i.valid)
        for lane, position in enumerate(result.positions):
            word = ram.read(Cat(position[p.word_stage :], result.candidate[:apart], result.bank), enable=result.enable)
            offset = delayed(m, position[: p.word_stage], f"offset_{lane}", enable=result.enable)
            m.d.comb += result.bits[lane].eq(pick(m, offset, list(word), f"bit_{lane}"))
        return m
