"""The channel LLRs of the blocks in flight, and of the next."""

from typing import Any

from amaranth import Cat, Const, Module, Mux, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In
from amaranth.utils import exact_log2

from dlscl_rtl.logic.banks import BankMap
from dlscl_rtl.logic.gates import named
from dlscl_rtl.logic.queue import pulses
from dlscl_rtl.logic.storage import PerFrame, delayed, synchronous_ram
from dlscl_rtl.spec import layouts, signatures
from dlscl_rtl.spec.parameters import CoreParameters


def spread_over_word(p: CoreParameters, write: Any) -> tuple[Value, Value, Value]:
    """A `channel_write` as a word's number, a mask of its lanes, and the LLRs on those lanes."""
    parts = p.pes // len(write.lanes)
    part, word = write.index[: exact_log2(parts)], write.index[exact_log2(parts) :]
    return word, Cat(Mux(part == each, write.lanes, 0) for each in range(parts)), write.llrs.as_value().replicate(parts)


class ChannelBuffer(wiring.Component):
    """Has a bank of channel LLRs for each context, and a spare one into which the next block loads meanwhile.

    The two halves of a block lie in two RAMs, so that one read gives both operands of the root's f or g. A code of
    a single word has no second half. It reads as certain zeros, with which f passes the first half on unchanged.

    Ports:
        load: Writes to the spare bank.
        admitted: Gives the spare bank to a context, and makes that context's old bank the spare.
        reader: Reads a context's bank.
    """

    def __init__(self, parameters: CoreParameters, lanes: int) -> None:
        self.parameters = p = parameters
        super().__init__(
            {
                "load": In(pulses(layouts.channel_write(p, lanes))),
                "admitted": In(pulses(layouts.admission(p))),
                "reader": In(signatures.channel_read(p)),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        p, load, reader = self.parameters, self.load.payload, self.reader
        banks = BankMap(m, p.frames, swap=self.admitted.valid, context=self.admitted.payload.context)
        word, lanes, llrs = spread_over_word(p, load)
        half_in_words = load.length[p.word_stage + 1 :]
        in_second_half = named(m, (word & half_in_words).any(), "in_second_half")
        row = named(m, (word & ~half_in_words)[: len(reader.word)], "row")
        bank = banks.bank_of(reader.context)
        for half in range(2):
            ram = synchronous_ram(layouts.channel_word(p), (p.frames + 1) * p.words // 2)
            m.submodules[f"half_{half}"] = ram
            write_port, read_port = ram.write_port(granularity=1), ram.read_port()
            m.d.comb += [
                write_port.en.eq(Mux(self.load.valid & (in_second_half == half), lanes, 0)),
                write_port.addr.eq(Cat(row, banks.spare)),
                write_port.data.eq(llrs),
                read_port.addr.eq(Cat(reader.word, bank)),
                reader.llrs[half].eq(read_port.data),
            ]
        if p.shortest <= p.pes:
            is_one_word = ~half_in_words.any()
            loaded = delayed(m, is_one_word, "loaded_one_word", enable=self.load.valid)
            one_word = PerFrame(m, "one_word", 1, p.frames)
            latest = Mux(self.load.valid, is_one_word, loaded)
            one_word.write(self.admitted.payload.context, latest, enable=self.admitted.valid)
            with m.If(delayed(m, one_word.read(reader.context), "reads_one_word")):
                m.d.comb += reader.llrs[1].eq(Const((1 << p.channel_bits - 1) - 1, p.channel_bits).replicate(p.pes))
        return m
