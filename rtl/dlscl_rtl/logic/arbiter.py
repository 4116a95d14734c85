"""Taking turns."""

from amaranth import Cat, Module, Mux, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from dlscl_rtl.logic.gates import index_of, lowest_set, named


class RoundRobin(wiring.Component):
    """Offers the number of one requester after another, so that none starves.

    A request must stay set until its number is taken, and be gone in the cycle after. A number is offered a cycle
    after its request, and one can be taken in every cycle. A single requester is offered at once.

    Ports:
        requests: A bit for each requester.
        o: The number of the requester whose turn it is.
    """

    def __init__(self, count: int) -> None:
        self.count = count
        super().__init__({"requests": In(count), "o": Out(stream.Signature(range(count)))})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        if self.count == 1:
            m.d.comb += self.o.valid.eq(self.requests)
            return m
        offered = Signal(self.count)  # one-hot, or zero while nothing is offered
        later = Signal(self.count)  # the requesters behind the one that had the last turn
        waiting = named(m, self.requests & ~offered, "waiting")
        winner = named(m, Mux((waiting & later).any(), lowest_set(waiting & later), lowest_set(waiting)), "winner")
        with m.If(~self.o.valid | self.o.ready):
            m.d.sync += [self.o.valid.eq(waiting.any()), self.o.payload.eq(index_of(winner)), offered.eq(winner)]
            m.d.sync += later.eq(Cat(winner[:index].any() for index in range(self.count)))
        return m
