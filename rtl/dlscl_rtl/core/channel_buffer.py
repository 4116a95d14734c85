"""The channel LLRs of the blocks in flight, and of the next."""

from amaranth import Cat, Const, Module, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In
from amaranth.utils import exact_log2

from dlscl_rtl.logic.gates import named
from dlscl_rtl.logic.queue import pulses
from dlscl_rtl.logic.storage import PerFrame, Ram, delayed
from dlscl_rtl.spec import layouts, signatures
from dlscl_rtl.spec.parameters import CoreParameters


def gather_word(m: Module, p: CoreParameters, load: wiring.PureInterface) -> tuple[Value, Value, Value]:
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
    """Holds the channel LLRs of every bank.

    The two halves of a block lie in two RAMs, so that one read gives both operands of the root's f or g. A code of
    a single word has no second half. It reads as certain zeros, with which f passes the first half on unchanged.

    Ports:
        load: Writes to a bank.
        loading: That bank.
        reader: Reads a bank.
    """

    def __init__(self, parameters: CoreParameters) -> None:
        self.parameters = p = parameters
        super().__init__(
            {
                "load": In(pulses(layouts.channel_write(p))),
                "loading": In(p.banks),
                "reader": In(signatures.channel_read(p)),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        p, load, reader = self.parameters, self.load.payload, self.reader
        is_whole, word, llrs = gather_word(m, p, self.load)
        half_in_words = load.length[p.word_stage + 1 :]
        in_second_half = named(m, (word & half_in_words).any(), "in_second_half")
        row = named(m, (word & ~half_in_words)[: len(reader.word)], "row")
        for half in range(2):
            ram = Ram(m, f"half_{half}", layouts.channel_word(p), len(p.banks) * p.words // 2, in_block_ram=True)
            ram.write(Cat(row, self.loading), llrs, enable=is_whole & (in_second_half == half))
            m.d.comb += reader.llrs[half].eq(ram.read(Cat(reader.word, reader.bank)))
        if p.shortest <= p.pes:
            one_word = PerFrame(m, "one_word", 1, len(p.banks))
            one_word.write(self.loading, ~half_in_words.any(), enable=self.load.valid)
            with m.If(delayed(m, one_word.read(reader.bank), "reads_one_word")):
                m.d.comb += reader.llrs[1].eq(Const((1 << p.channel_bits - 1) - 1, p.channel_bits).replicate(p.pes))
        return m
