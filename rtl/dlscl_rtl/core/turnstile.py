"""Putting the outcomes of a wave of retries in order."""

from amaranth import Module, Mux
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from dlscl_rtl.logic.queue import Queue, pulses
from dlscl_rtl.logic.storage import delayed
from dlscl_rtl.spec import layouts, signatures
from dlscl_rtl.spec.parameters import CoreParameters

LOOK = 4  # the cycles for which an outcome is looked at


class Turnstile(wiring.Component):
    """Lets an outcome through once its block's earlier attempts are dealt with, and else sends it to the back.

    The retries of a wave run at once, and may finish in any order. But the first that is accepted is the result, and
    ties among flip candidates go to the earlier parent. So they are evaluated as if they had run one after another.

    Ports:
        i: Outcomes, as the attempts finish.
        turns: Asks the scheduler.
        o: The same outcomes, each block's in order. Those behind an accepted one have not `passed`.
    """

    def __init__(self, parameters: CoreParameters) -> None:
        self.parameters = p = parameters
        outcomes = pulses(layouts.outcome(p))
        super().__init__({"i": In(outcomes), "turns": Out(signatures.turn_lookup(p)), "o": Out(outcomes)})

    @staticmethod
    def latency(p: CoreParameters) -> int:
        """Of an outcome that is due, with none ahead of it. Only a core that speculates has a turnstile."""
        return (Queue.latency(p.frames) + LOOK - 1) * p.speculates

    def elaborate(self, platform: object) -> Module:
        m = Module()
        queue = m.submodules.queue = Queue(layouts.outcome(self.parameters), self.parameters.frames)
        held = delayed(m, queue.o.payload, "held", enable=queue.o.ready)
        m.d.comb += [queue.i.valid.eq(self.i.valid), queue.i.payload.eq(Mux(self.i.valid, self.i.payload, held))]
        m.d.comb += [self.turns.context.eq(held.context), self.o.payload.eq(held)]
        m.d.comb += self.o.payload.passed.eq(held.passed & ~self.turns.is_surplus)
        with m.FSM():
            with m.State("IDLE"):
                m.d.comb += queue.o.ready.eq(1)
                with m.If(queue.o.valid):
                    m.next = "ASK"
            with m.State("ASK"):
                m.next = "WAIT"
            with m.State("WAIT"):
                m.next = "DECIDE"
            with m.State("DECIDE"):
                m.d.comb += self.o.valid.eq(self.turns.is_due)
                with m.If(~self.turns.is_due):
                    m.d.comb += queue.i.valid.eq(1)
                with m.If(self.turns.is_due | ~self.i.valid):  # a new outcome has the queue's input first
                    m.next = "IDLE"
        return m
