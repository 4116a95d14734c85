"""The partial sums within a word."""

from amaranth import Cat, Module, Mux
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from dlscl_rtl.core.datapath.partial_sums import join
from dlscl_rtl.logic.gates import lowest_set, named, pick
from dlscl_rtl.logic.queue import pulses
from dlscl_rtl.logic.storage import PerFrame
from dlscl_rtl.spec import layouts, signatures
from dlscl_rtl.spec.parameters import CoreParameters


def left_codewords(p: CoreParameters) -> data.StructLayout:
    """For each stage below a word, the codeword of the subtree to the left of a node's ancestor there."""
    return data.StructLayout({f"stage_{t}": 1 << t for t in range(p.word_stage)})


class WordSums(wiring.Component):
    """Keeps each path's left codewords of the stages below a word, as `PartialSums` does for one stage at a time.

    The node that was just decided completes a subtree, whose stage is the lowest set bit of the next node's offset.
    That subtree's codeword is the only one that changes in a turn. Everything is ready within the turn's cycle.

    Ports:
        turns: The turns.
        paths: The list after the node before.
        o: Each path's bits for the g of every stage. A stage that is an f ignores its own.
        codewords: In a turn that closes a word, each path's codeword of it.
    """

    def __init__(self, parameters: CoreParameters) -> None:
        self.parameters = p = parameters
        super().__init__(
            {
                "turns": In(pulses(layouts.word_turn(p))),
                "paths": In(signatures.paths(p)),
                "o": Out(layouts.per_path(p, left_codewords(p))),
                "codewords": Out(layouts.per_path(p, p.pes)),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        p, turn = self.parameters, self.turns.payload
        lefts = PerFrame(m, "lefts", self.o.shape(), p.frames)
        before = lefts.read(turn.context)
        completed = named(m, lowest_set(turn.offset), "completed")
        for index, path in enumerate(self.paths.slots):
            inherited = left_codewords(p)(pick(m, path.origin, list(before), f"inherited_{index}"))
            left = {t: inherited[f"stage_{t}"] for t in range(p.word_stage)}
            joined = join(m, p, path.codeword, turn.previous_size, left, index, None)
            m.d.comb += self.o[index].eq(Cat(Mux(completed[t], joined[t], old) for t, old in left.items()))
            m.d.comb += self.codewords[index].eq(joined[p.word_stage])
        lefts.write(turn.context, self.o, enable=self.turns.valid)
        return m
