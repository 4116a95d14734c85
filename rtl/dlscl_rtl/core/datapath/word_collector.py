"""Noting each word of u as the paths finish it."""

from amaranth import Cat, Module, Mux, Signal
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from dlscl_rtl.logic.gates import named, pick
from dlscl_rtl.logic.queue import pulses
from dlscl_rtl.logic.storage import PerFrame, delayed
from dlscl_rtl.spec import layouts, signatures
from dlscl_rtl.spec.kinds import Kind
from dlscl_rtl.spec.parameters import CoreParameters


class WordCollector(wiring.Component):
    """Gives out every path's codeword of a word, a cycle after the read cycle of the step that opens the next word.

    Paths never copy the bits that they have decided. Each word is given out once, with the index that its path had at
    the word before, and the winner is traced back along those indices at the end.

    Ports:
        steps: The steps.
        paths: The list, for the step in its read cycle.
        codewords: From the partial sums, in that cycle.
        o: Finished words. A replay gives none.
        metrics: The path metrics, beside each word.
    """

    def __init__(self, parameters: CoreParameters) -> None:
        self.parameters = p = parameters
        super().__init__(
            {
                "steps": In(signatures.steps(p)),
                "paths": In(signatures.paths(p)),
                "codewords": In(layouts.per_path(p, p.pes)),
                "o": Out(pulses(layouts.finished_word(p))),
                "metrics": Out(layouts.per_path(p, layouts.metric(p))),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        p, read, node = self.parameters, self.steps.read, self.steps.read.node
        opens_word = named(m, read.opens & (node.position[: p.word_stage] == 0) & ~node.first, "opens_word")
        layout = data.StructLayout({"ancestors": layouts.per_path(p, p.path_indices), "in_first_word": 1})
        state = PerFrame(m, "state", layout, p.frames)
        before, after = state.read(node.context), Signal(layout)
        state.write(node.context, after, enable=read.opens)
        m.d.comb += after.in_first_word.eq(node.first | before.in_first_word & ~opens_word)

        word = Signal(layouts.finished_word(p))
        m.d.comb += [
            word.context.eq(node.context),
            word.bank.eq(node.bank),
            word.word.eq(node.position[p.word_stage :] - 1),
            word.first.eq(before.in_first_word),
            word.last.eq(node.kind == Kind.END),
            word.in_retry.eq(node.in_retry),
        ]
        for index, (path, own) in enumerate(zip(self.paths.slots, word.paths, strict=True)):
            ancestor = pick(m, path.origin, list(before.ancestors), f"ancestor_{index}")
            m.d.comb += [own.codeword.eq(self.codewords[index]), own.ancestor.eq(ancestor)]
            m.d.comb += after.ancestors[index].eq(Mux(opens_word | node.first, index, ancestor))
        m.d.sync += self.o.valid.eq(opens_word & ~node.in_replay)
        m.d.comb += self.o.payload.eq(delayed(m, word, "finished"))
        m.d.comb += self.metrics.eq(delayed(m, Cat(path.metric for path in self.paths.slots), "path_metrics"))
        return m
