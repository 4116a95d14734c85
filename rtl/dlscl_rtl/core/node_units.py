"""The node units, each behind its queue."""

from typing import Any

from amaranth import Module
from amaranth.lib.wiring import connect, flipped

from dlscl_rtl.core.node_dispatch import NodeDispatch
from dlscl_rtl.core.path_state import PathState
from dlscl_rtl.logic.queue import Queue
from dlscl_rtl.node.list_unit import ListNodeUnit
from dlscl_rtl.node.single_unit import SingleNodeUnit
from dlscl_rtl.spec import layouts
from dlscl_rtl.spec.parameters import CoreParameters


def node_queue_depth(p: CoreParameters) -> int:
    """Each of a node unit's frames may have one node waiting. A lone frame always finds its unit free."""
    return min(p.frames, p.frames_per_unit) * (p.frames > 1)


def add_node_units(m: Module, p: CoreParameters, dispatch: NodeDispatch, state: PathState, parent: Any) -> None:
    """Puts them between `dispatch` and `state`. A core that inverts shows their forks on `parent.forks`."""
    for index in range(p.node_units):
        queue = m.submodules[f"node_queue_{index}"] = Queue(layouts.node_request(p), node_queue_depth(p))
        unit = m.submodules[f"node_unit_{index}"] = ListNodeUnit(p) if p.forks else SingleNodeUnit(p)
        connect(m, dispatch.requests[index], queue.i)
        connect(m, queue.o, unit.i)
        connect(m, unit.o, state.decisions[index])
        if p.inverts:
            connect(m, unit.forks, flipped(parent.forks[index]))
