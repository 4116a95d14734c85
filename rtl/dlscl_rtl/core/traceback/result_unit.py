"""The blocks between the CRC check and the bit buffer, connected."""

from amaranth import Cat, Module, Mux, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out, connect, flipped

from dlscl_rtl.core.traceback.bit_buffer import BitBuffer
from dlscl_rtl.core.traceback.evaluator import Evaluator
from dlscl_rtl.core.traceback.guard_unit import GuardUnit
from dlscl_rtl.core.traceback.survivor_memory import SurvivorMemory
from dlscl_rtl.logic.queue import pulses
from dlscl_rtl.logic.storage import delay_line
from dlscl_rtl.logic.streaming_encoder import StreamingEncoder
from dlscl_rtl.spec import layouts, signatures
from dlscl_rtl.spec.parameters import CoreParameters


class ResultUnit(wiring.Component):
    """Keeps the paths of every attempt, finds out whether one is accepted, and holds each block's result.

    A path is encoded while it is traced back, for the guard and for a systematic code. A word of the codeword depends
    only on the same and later words of u, so the frozen words at which a traceback stops are not missed. The encoder's
    two cycles pass while the verdict is on its way, and add no latency.

    Ports:
        words: Each path's bits of u, from the checker.
        outcomes: How each attempt's CRC check ended.
        attempts: Asks what a context is decoding.
        load, loading: The next block's LLRs and its bank, for the guard.
        may_load: The guard is ready for another block.
        traced: The words of u of each path that may become a result.
        selections: The path that is a block's result so far.
        evaluations: How each attempt has ended.
        result: Reads the bits of a finished block.
    """

    def __init__(self, parameters: CoreParameters) -> None:
        self.parameters = p = parameters
        super().__init__(
            {
                "words": In(pulses(layouts.decided_word(p))),
                "outcomes": In(pulses(layouts.outcome(p))),
                "attempts": Out(signatures.attempt_lookup(p)),
                "load": In(pulses(layouts.channel_write(p))),
                "loading": In(p.banks),
                "may_load": Out(1),
                "traced": Out(pulses(layouts.traced_word(p))),
                "selections": Out(pulses(layouts.selection(p))),
                "evaluations": Out(pulses(layouts.evaluation(p))),
                "result": In(signatures.result_read(p)),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        p = self.parameters
        evaluator = m.submodules.evaluator = Evaluator(p)
        bits = m.submodules.bit_buffer = BitBuffer(p)
        for name in ("outcomes", "attempts", "selections", "evaluations"):
            connect(m, flipped(getattr(self, name)), getattr(evaluator, name))
        connect(m, flipped(self.result), bits.result)
        m.d.comb += [bits.i.valid.eq(self.traced.valid), bits.i.payload.eq(self.traced.payload)]
        if p.convolves:
            m.d.comb += bits.i.payload.bits.eq(self.traced.payload.unprecoded)
        m.d.comb += [self.may_load.eq(1), evaluator.judgement.plausible.eq(1)]
        if not p.traces_back:
            word, traced = self.words.payload, self.traced.payload
            m.d.comb += [self.traced.valid.eq(self.words.valid), evaluator.traced.eq(0)]
            m.d.comb += [traced.path.bank.eq(word.bank), traced.path.candidate.eq(word.in_retry)]
            m.d.comb += [
                traced.word.eq(word.word),
                *(traced[name].eq(word.paths[0][name]) for name in ("bits", "unprecoded")),
            ]
            return m

        survivors = m.submodules.survivor_memory = SurvivorMemory(p)
        connect(m, flipped(self.words), survivors.i)
        connect(m, evaluator.tracebacks, survivors.requests)
        connect(m, survivors.o, flipped(self.traced))
        m.d.comb += evaluator.traced.eq(survivors.done)
        if not (p.guard or p.systematic):
            return m

        encoder = m.submodules.encoder = StreamingEncoder(words=p.words, lanes=p.pes)
        traced, encoded = self.traced.payload, encoder.o.payload
        m.d.comb += encoder.i.valid.eq(self.traced.valid)
        m.d.comb += encoder.i.payload.eq(Cat(traced.word, traced.path.last_word, traced.bits))
        if p.systematic:
            late, stored = delay_line(m, traced, "late", StreamingEncoder.DELAY)[-1], Signal.like(traced)
            m.d.comb += [stored.eq(late), stored.bits.eq(Mux(late.path.systematic, encoded.bits, late.bits))]
            m.d.comb += [bits.i.valid.eq(encoder.o.valid), bits.i.payload.eq(stored)]
        if p.guard:
            guard = m.submodules.guard = GuardUnit(p)
            connect(m, flipped(self.load), guard.load)
            connect(m, encoder.o, guard.encoded)
            m.d.comb += [guard.loading.eq(self.loading), guard.traced.eq(traced), guard.retries.eq(evaluator.retries)]
            m.d.comb += [self.may_load.eq(guard.may_load), evaluator.traced.eq(guard.done)]
            m.d.comb += evaluator.judgement.eq(guard.judgement)
        return m
