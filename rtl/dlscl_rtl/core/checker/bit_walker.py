"""Going through the information bits of each finished word."""

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from dlscl_rtl.logic.gates import index_of, lowest_set, named, pairs_of, pick, several
from dlscl_rtl.logic.queue import Queue, pulses
from dlscl_rtl.logic.storage import PerFrame, delayed
from dlscl_rtl.spec import checking, layouts
from dlscl_rtl.spec.checking import BIT_LANES
from dlscl_rtl.spec.parameters import CoreParameters


class BitWalker(wiring.Component):
    """Hands out a word's positions two at a time, for all paths at once, and skips the pairs that are frozen.

    Information bits cluster, so most pairs that hold one hold two. A word takes a step for each such pair, and at
    least one. One more step opens a pass, and one for each path follows it. The datapath cannot be held up, so words
    wait in a queue that has room for them all. A word's first step comes `latency` cycles after it, at the earliest.

    Ports:
        i: Words.
        masks: Asks where a word's information bits lie.
        o: Steps. Only a word's first names its ancestors; in the others, each path follows itself.
    """

    def __init__(self, parameters: CoreParameters) -> None:
        self.parameters = p = parameters
        super().__init__(
            {
                "i": In(pulses(layouts.decided_word(p))),
                "masks": Out(checking.mask_lookup(p)),
                "o": Out(pulses(checking.check_step(p))),
            }
        )

    @staticmethod
    def latency(p: CoreParameters) -> int:
        return Queue.latency(p.frames * p.words) + 5

    def elaborate(self, platform: object) -> Module:
        m = Module()
        p = self.parameters
        loads = Signal()
        waiting, upcoming, upcoming_mask = self._fetch(m, loads)
        word, mask = delayed(m, upcoming, "word", enable=loads), delayed(m, upcoming_mask, "mask", enable=loads)

        presets, walks, judges, opens = (Signal(name=name) for name in ("presets", "walks", "judges", "opens"))
        left = Signal(p.pes // BIT_LANES, reset_less=True)  # the pairs that are still to come
        judged = Signal(p.path_indices)
        has_several = Signal(reset_less=True)  # of those; a register, since every stage before this one waits for it
        taken = named(m, lowest_set(left), "taken")
        rest = named(m, left & ~taken, "rest")
        walked = named(m, walks & ~has_several, "walked")
        pairs = named(m, Cat(pair.any() for pair in pairs_of(upcoming_mask)), "pairs")
        m.d.comb += loads.eq(~(presets | walks | judges) | walked & ~word.last | judges & judged.all())
        with m.If(loads):
            m.d.sync += [left.eq(pairs), has_several.eq(several(pairs))]
            m.d.sync += [presets.eq(waiting & upcoming.first), walks.eq(waiting & ~upcoming.first)]
            m.d.sync += [judges.eq(0), judged.eq(0), opens.eq(1)]
        with m.Elif(presets):
            m.d.sync += [presets.eq(0), walks.eq(1), opens.eq(0)]
        with m.Elif(walks):
            m.d.sync += [left.eq(rest), has_several.eq(several(rest))]
            m.d.sync += [walks.eq(~walked), judges.eq(walked), opens.eq(0)]
        with m.Else():
            m.d.sync += judged.eq(judged + 1)

        pair, step = named(m, index_of(taken), "pair"), Signal(checking.check_step(p))
        m.d.comb += [step.context.eq(word.context), step.bank.eq(word.bank), step.word.eq(word.word)]
        m.d.comb += [step.presets.eq(presets), step.judges.eq(judges)]
        m.d.comb += step.used.eq(Mux(walks, pick(m, pair, pairs_of(mask), "used"), 0))
        for index, (given, own) in enumerate(zip(word.paths, step.paths, strict=True)):
            m.d.comb += own.bits.eq(pick(m, pair, pairs_of(given.bits), f"bits_{index}"))
            m.d.comb += own.ancestor.eq(Mux(opens, given.ancestor, index or judged))
        m.d.sync += self.o.valid.eq(presets | walks | judges)
        m.d.comb += self.o.payload.eq(delayed(m, step, "stepped"))
        return m

    def _fetch(self, m: Module, taking: Value) -> tuple[Value, data.View, Value]:
        """Whether a word is next, that word, and its mask. Each stage moves on whenever the one after it has room."""
        p, given = self.parameters, self.i.payload
        # A pass's words are consecutive and of one bank, so neither number needs room in the queue.
        entry = data.StructLayout({name: given[name].shape() for name in ("context", "first", "last", "paths")})
        queue = m.submodules.queue = Queue(entry, p.frames * p.words)
        m.d.comb += [queue.i.valid.eq(self.i.valid), *(queue.i.payload[name].eq(given[name]) for name, _ in entry)]
        starts = PerFrame(m, "starts", data.StructLayout({"word": range(p.words), "bank": p.banks}), p.frames)
        starts.write(given.context, Cat(given.word, given.bank), enable=self.i.valid & given.first)
        next_words = PerFrame(m, "next_words", range(p.words), p.frames)

        has_head, has_asked, has_upcoming = (Signal(name=f"has_{name}") for name in ("head", "asked", "upcoming"))
        arrives = named(m, ~has_upcoming | taking, "arrives")
        moves = named(m, ~has_asked | arrives, "moves")
        m.d.comb += queue.o.ready.eq(~has_head | moves)
        head, numbered = delayed(m, queue.o.payload, "head", enable=queue.o.ready), Signal(layouts.decided_word(p))
        start = starts.read(head.context)
        m.d.comb += [numbered.bank.eq(start.bank), *(numbered[name].eq(head[name]) for name, _ in entry)]
        m.d.comb += numbered.word.eq(Mux(head.first, start.word, next_words.read(head.context)))
        next_words.write(head.context, numbered.word + 1, enable=has_head & moves)
        m.d.comb += [
            self.masks.enable.eq(moves),
            self.masks.bank.eq(start.bank),
            self.masks.word.eq(numbered.word),
        ]
        with m.If(queue.o.ready):
            m.d.sync += has_head.eq(queue.o.valid)
        with m.If(moves):
            m.d.sync += has_asked.eq(has_head)
        with m.If(arrives):
            m.d.sync += has_upcoming.eq(has_asked)
        upcoming = delayed(m, delayed(m, numbered, "asked", enable=moves), "upcoming", enable=arrives)
        return has_upcoming, upcoming, delayed(m, self.masks.mask, "upcoming_mask", enable=arrives)
