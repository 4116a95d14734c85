"""Retries by flips: the paper's."""

from amaranth import Assert, Module, Mux
from amaranth.lib import wiring
from amaranth.lib.wiring import connect, flipped

from dlscl_rtl.logic.storage import delayed
from dlscl_rtl.retry.beta_table import MacParameters
from dlscl_rtl.retry.candidates import CandidateList
from dlscl_rtl.retry.mac import SparseMac, row_lookup
from dlscl_rtl.spec import signatures
from dlscl_rtl.spec.layouts import Pass
from dlscl_rtl.spec.parameters import CoreParameters


class FlipUnit(wiring.Component):
    __doc__ = f"""Says which bit each retry of a failed block flips, as `flip_positions` does.

    After a block's first failure it orders a replay of the best path, runs the MAC on the leaf LLRs, and keeps the
    smallest Q. Each later failure just takes the next of them. It serves one block at a time, while the datapath
    goes on with the others.

    Ports:{signatures.RETRY_UNIT_LINES}
    """

    def __init__(self, parameters: CoreParameters, mac: MacParameters) -> None:
        self.parameters, self.mac = parameters, mac
        super().__init__(signatures.retry_unit(parameters, row_lookup(mac)))

    def elaborate(self, platform: object) -> Module:
        m = Module()
        p, answer, (leaves,) = self.parameters, self.answers.payload, self.leaves
        mac = m.submodules.mac = SparseMac(self.mac)
        queue = m.submodules.queue = CandidateList(p, key=self.mac.key, tag=p.stages)
        connect(m, mac.table, flipped(self.table.rows))
        connect(m, mac.o, queue.i)
        taking = self.requests.valid & self.requests.ready
        request = delayed(m, self.requests.payload, "request", enable=taking, reset=True)
        is_first = request.attempt.retries == 0
        m.d.comb += [
            mac.store.eq(leaves.valid & ~leaves.payload.ended),
            mac.start.eq(leaves.valid & leaves.payload.ended),
            mac.word.eq(leaves.payload.word),
            mac.magnitudes.eq(leaves.payload.magnitudes),
            queue.select.payload.bank.eq(request.attempt.bank),
            queue.select.payload.fresh.eq(is_first),
            queue.select.payload.limit.eq(request.attempt.options.limit),
            queue.rank.eq(request.attempt.retries),
            self.table.bank.eq(request.attempt.bank),
            answer.context.eq(request.context),
            answer.position.eq(queue.o.tag),
            answer.is_leaf.eq(1),
        ]
        with m.FSM() as fsm:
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
                m.d.comb += [self.answers.valid.eq(1), answer.what.eq(Pass.REPLAY), answer.position.eq(0)]
                with m.If(self.answers.ready):
                    m.next = "RANK"
            with m.State("RANK"):
                with m.If(mac.done):
                    m.next = "ANSWER"
            with m.State("ANSWER"):
                m.d.comb += self.answers.valid.eq(1)
                m.d.comb += answer.what.as_value().eq(Mux(queue.found, Pass.RETRY, Pass.GIVE_UP))
                with m.If(self.answers.ready):
                    m.next = "IDLE"
        m.d.sync += Assert(~leaves.valid | fsm.ongoing("RANK"), "leaf LLRs came with no replay under way")
        return m
