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


def gather_word(m: Module, p: CoreParameters, load: Any) -> tuple[Value, Value, Value]:
    """Joins `channel_write`s into words, since a RAM with an enable for each lane would waste a third of its bits.

    Returns whether this write completes a word, that word's number, and its LLRs.
    """
    write = load.payload
    part_bits = exact_log2(p.pes // len(write.llrs))
    parts = [write.llrs.as_value()]
    for age in range(1, 1 << part_bits):
        parts.insert(0, delayed(m, parts[0], f"part_{age}", enable=load.valid))
    return load.valid & write.index[:part_bits].all(), write.index[part_bits:], Cat(parts)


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
        is_whole, word, llrs = gather_word(m, p, self.load)
        half_in_words = load.length[p.word_stage + 1 :]
        in_second_half = named(m, (word & half_in_words).any(), "in_second_half")
        row = named(m, (word & ~half_in_words)[: len(reader.word)], "row")
        bank = banks.bank_of(reader.context)
        for half in range(2):
            ram = synchronous_ram(layouts.channel_word(p), (p.frames + 1) * p.words // 2)
            m.submodules[f"half_{half}"] = ram
            write_port, read_port = ram.write_port(), ram.read_port()
            m.d.comb += [
                write_port.en.eq(is_whole & (in_second_half == half)),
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
