"""The polar transform of a block that comes a word at a time."""

from amaranth import Module, Mux
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from dlscl_rtl.logic.butterflies import butterflies
from dlscl_rtl.logic.gates import named
from dlscl_rtl.logic.queue import pulses
from dlscl_rtl.logic.storage import PerFrame, delayed


def streamed_word(words: int, lanes: int) -> data.StructLayout:
    """`last_word` is the block's highest, which comes first."""
    return data.StructLayout({"word": range(words), "last_word": range(words), "bits": lanes})


class StreamingEncoder(wiring.Component):
    """Turns u into its codeword while it is traced back, as `polar_transform` does.

    At each stage, the first half of a subtree is XORed with the second. Going from the last word down, the second
    half always comes first, so each stage only has to remember it, and no word waits for a later one.

    Ports:
        i: The words of u, from the last one down.
        o: The same words of the codeword, `DELAY` cycles later.
    """

    DELAY = 2

    def __init__(self, *, words: int, lanes: int) -> None:
        streamed = pulses(streamed_word(words, lanes))
        super().__init__({"i": In(streamed), "o": Out(streamed)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        valid, given = delayed(m, self.i.valid, "valid", reset=True), delayed(m, self.i.payload, "given")
        bits = delayed(m, butterflies(m, self.i.payload.bits, "level")[-1], "within_word")
        for stage, in_second_half in enumerate(given.word):
            second_half = PerFrame(m, f"second_half_{stage}", len(bits), 1 << stage)
            second_half.write(given.word[:stage], bits, enable=valid & in_second_half)
            joins = given.last_word[stage] & ~in_second_half  # a short code does not have the upper stages
            bits = named(m, bits ^ Mux(joins, second_half.read(given.word[:stage]), 0), f"joined_{stage}")
        m.d.sync += [self.o.valid.eq(valid), self.o.payload.eq(given), self.o.payload.bits.eq(bits)]
        return m
