"""The node units, with the dispatch in front of them."""

from amaranth import Module
from amaranth.lib import wiring
from amaranth.lib.wiring import connect, flipped

from dlscl_rtl.core.datapath.node_dispatch import NodeDispatch
from dlscl_rtl.core.datapath.parity import ParityRegisters
from dlscl_rtl.logic.queue import Queue
from dlscl_rtl.node.list_unit import ListNodeUnit
from dlscl_rtl.node.single_unit import SingleNodeUnit
from dlscl_rtl.spec import layouts, signatures
from dlscl_rtl.spec.parameters import CoreParameters


def node_queue_depth(p: CoreParameters) -> int:
    """Each of a node unit's contexts may have one node waiting. A lone context always finds its unit free."""
    return min(p.waiting_room, p.frames_per_unit)


class NodeArray(wiring.Component):
    __doc__ = f"""The node decoder for nodes that a node unit decides in one piece. Each unit has a queue in front.

    Ports:{signatures.NODE_DECODER_LINES}
    """

    def __init__(self, parameters: CoreParameters) -> None:
        self.parameters = parameters
        super().__init__(signatures.node_decoder(parameters))

    @staticmethod
    def latency(p: CoreParameters) -> int:
        """From the cycle in which a node closes until an idle unit loads it."""
        return NodeDispatch.latency(p) + Queue.latency(node_queue_depth(p))

    def elaborate(self, platform: object) -> Module:
        m = Module()
        p = self.parameters
        dispatch = m.submodules.node_dispatch = NodeDispatch(p)
        connect(m, flipped(self.paths), dispatch.paths)
        m.d.comb += [dispatch.visit.eq(self.visit), dispatch.next_owners.eq(self.next_owners)]
        m.d.comb += [dispatch.llrs.eq(self.llrs), dispatch.parity_bits.eq(0)]
        if p.has_parity:
            parity = m.submodules.parity = ParityRegisters(p)
            connect(m, flipped(self.paths), parity.paths)
            m.d.comb += [parity.visit.eq(self.visit), parity.known_bit.eq(self.known_bit)]
            m.d.comb += dispatch.parity_bits.eq(parity.o)
        for index in range(p.node_units):
            queue = m.submodules[f"node_queue_{index}"] = Queue(layouts.node_request(p), node_queue_depth(p))
            unit = m.submodules[f"node_unit_{index}"] = ListNodeUnit(p) if p.forks else SingleNodeUnit(p)
            connect(m, dispatch.requests[index], queue.i)
            connect(m, queue.o, unit.i)
            connect(m, unit.o, flipped(self.decisions[index]))
            if p.shifts_pruning:
                connect(m, unit.forks, flipped(self.forks[index]))
        return m
