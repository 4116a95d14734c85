"""Retries by flips: the paper's."""

from amaranth import Module, Mux
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out, connect, flipped

from dlscl_rtl.logic.queue import pulses
from dlscl_rtl.logic.storage import delayed
from dlscl_rtl.retry.beta_table import MacParameters
from dlscl_rtl.retry.mac import SparseMac, row_lookup
from dlscl_rtl.retry.proposals import RetryQueue
from dlscl_rtl.spec import layouts
from dlscl_rtl.spec.layouts import Pass
from dlscl_rtl.spec.parameters import CoreParameters


def beta_lookup(p: CoreParameters, mac: MacParameters) -> wiring.Signature:
    """The β of the code in `context`, which stands still for many cycles before the first row is read."""
    return wiring.Signature({"context": Out(p.contexts), "rows": Out(row_lookup(mac))})


class FlipUnit(wiring.Component):
    """Says which bit each retry of a failed block flips, as `flip_positions` does.

    After a block's first failure it orders a replay of the best path, runs the MAC on the leaf LLRs, and keeps the
    smallest Q. Each later failure just takes the next of them. It serves one block at a time, while the datapath
    goes on with the others.

    Ports:
        requests: Failed blocks.
        orders: For each, perhaps a replay, and then a retry or the word to give up.
        leaves: The |L| of the replay.
        table: Reads β.
    """

    def __init__(self, parameters: CoreParameters, mac: MacParameters) -> None:
        self.parameters, self.mac = parameters, mac
        p = parameters
        super().__init__(
            {
                "requests": In(stream.Signature(layouts.retry_request(p))),
                "orders": Out(stream.Signature(layouts.order(p))),
                "leaves": In(pulses(layouts.leaves(p))),
                "table": Out(beta_lookup(p, mac)),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        p, order, leaves = self.parameters, self.orders.payload, self.leaves.payload
        mac = m.submodules.mac = SparseMac(self.mac)
        queue = m.submodules.queue = RetryQueue(p, key=self.mac.key, tag=p.stages)
        connect(m, mac.table, flipped(self.table.rows))
        connect(m, mac.o, queue.i)
        taking = self.requests.valid & self.requests.ready
        request = delayed(m, self.requests.payload, "request", enable=taking, reset=True)
        is_first = request.retries == 0
        m.d.comb += [
            mac.store.eq(self.leaves.valid & ~leaves.ended),
            mac.start.eq(self.leaves.valid & leaves.ended),
            mac.word.eq(leaves.word),
            mac.magnitudes.eq(leaves.magnitudes),
            queue.select.payload.context.eq(request.context),
            queue.select.payload.fresh.eq(is_first),
            queue.rank.eq(request.retries),
            self.table.context.eq(request.context),
            order.context.eq(request.context),
            order.position.eq(queue.o.tag),
        ]
        if p.is_nr:
            m.d.comb += [order.expendable.eq(1), queue.select.payload.limit.eq(request.limit)]
        with m.FSM():
            with m.State("IDLE"):
                m.d.comb += self.requests.ready.eq(1)
                with m.If(self.requests.valid):
                    m.next = "SELECT"
            with m.State("SELECT"):
                m.d.comb += queue.select.valid.eq(1)
                with m.If(queue.select.ready & is_first):
                    m.next = "REPLAY"
                with m.Elif(queue.select.ready):
                    m.next = "ANSWER"
            with m.State("REPLAY"):
                m.d.comb += [self.orders.valid.eq(1), order.what.eq(Pass.REPLAY), order.position.eq(0)]
                with m.If(self.orders.ready):
                    m.next = "RANK"
            with m.State("RANK"):
                with m.If(mac.done):
                    m.next = "ANSWER"
            with m.State("ANSWER"):
                m.d.comb += [self.orders.valid.eq(1), order.retries.eq(request.retries + 1)]
                m.d.comb += order.what.as_value().eq(Mux(queue.found, Pass.RETRY, Pass.GIVE_UP))
                with m.If(self.orders.ready):
                    m.next = "IDLE"
        return m
