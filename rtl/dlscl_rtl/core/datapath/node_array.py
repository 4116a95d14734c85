"""The node units, with the dispatch in front of them."""

from amaranth import Module
from amaranth.lib import data, wiring
from amaranth.lib.wiring import connect, flipped

from dlscl_rtl.core.datapath.node_dispatch import NodeDispatch
from dlscl_rtl.core.datapath.precoder import PrecoderRegisters
from dlscl_rtl.logic.gates import pick
from dlscl_rtl.logic.queue import Queue
from dlscl_rtl.logic.storage import PerFrame, delay_line, delayed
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
        m.d.comb += dispatch.llrs.eq(self.llrs)
        ends = []
        for index in range(p.node_units):
            queue = m.submodules[f"node_queue_{index}"] = Queue(layouts.node_request(p), node_queue_depth(p))
            unit = m.submodules[f"node_unit_{index}"] = ListNodeUnit(p) if p.forks else SingleNodeUnit(p)
            connect(m, dispatch.requests[index], queue.i)
            ends.append(
                (dispatch.requests[index].payload, queue.i.payload, unit.o.payload, self.decisions[index].payload)
            )
            connect(m, queue.o, unit.i)
            connect(m, unit.o, flipped(self.decisions[index]))
            if p.shifts_pruning:
                connect(m, unit.forks, flipped(self.forks[index]))
        if p.precoder:
            self._shift_by_precoder(m, ends)
        return m

    def _shift_by_precoder(self, m: Module, ends: list[tuple[data.View, data.View, data.View, data.View]]) -> None:
        """Takes each path's offset off its LLRs on the way into a unit, and adds it to its codeword on the way out."""
        p, context = self.parameters, self.visit.node.context
        precoder = m.submodules.precoder = PrecoderRegisters(p)
        connect(m, flipped(self.paths), precoder.paths)
        m.d.comb += [precoder.visit.eq(self.visit), precoder.known_bit.eq(self.known_bit)]
        entering = delay_line(m, precoder.o, "offsets", NodeDispatch.latency(p) - 1)[-1]
        if p.frames > 1:
            waiting = PerFrame(m, "offsets_waiting", precoder.o.shape(), p.frames)
            waiting.write(
                delayed(m, context, "closed_context"), precoder.o, enable=delayed(m, self.visit.closes, "closed")
            )
        for unit, (request, queued, decided, decision) in enumerate(ends):
            leaving = list(waiting.read(decided.context) if p.frames > 1 else precoder.o)
            for index, path in enumerate(decided.paths):
                for lane, flips in enumerate(entering[index]):
                    m.d.comb += queued.paths[index].llrs[lane].sign.eq(request.paths[index].llrs[lane].sign ^ flips)
                offset = pick(m, path.origin, leaving, f"offset_{unit}_{index}")
                m.d.comb += decision.paths[index].codeword.eq(path.codeword ^ offset)
