"""Taking turns."""

from amaranth import Assert, Cat, Module, Mux, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out, connect, flipped

from dlscl_rtl.logic.gates import index_of, lowest_set, named, one_hot
from dlscl_rtl.logic.queue import pulses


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
        m.d.sync += Assert(~(offered & ~self.requests).any(), "a request was withdrawn before its turn was taken")
        with m.If(~self.o.valid | self.o.ready):
            m.d.sync += [self.o.valid.eq(waiting.any()), self.o.payload.eq(index_of(winner)), offered.eq(winner)]
            m.d.sync += later.eq(Cat(winner[:index].any() for index in range(self.count)))
        return m


class Pool(wiring.Component):
    """Lends out the numbers below `count`, in turn. A number is offered again at most two cycles after its return.

    Ports:
        o: A number that is not lent out. It stays until it is taken.
        returned: A number that is no longer in use.
    """

    def __init__(self, count: int) -> None:
        self.count = count
        super().__init__({"o": Out(stream.Signature(range(count))), "returned": In(pulses(range(count)))})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        turns = m.submodules.turns = RoundRobin(self.count)
        connect(m, turns.o, flipped(self.o))
        lent = Signal(self.count)
        back = named(m, one_hot(self.returned.payload, self.count, enable=self.returned.valid), "back")
        m.d.comb += turns.requests.eq(~lent)
        m.d.sync += lent.eq(lent & ~back | one_hot(self.o.payload, self.count, enable=self.o.valid & self.o.ready))
        m.d.sync += Assert(~(back & ~lent).any(), "a number was returned that was not lent out")
        return m
