"""Which nets are alive, and through which ports they pass."""

from collections import defaultdict
from collections.abc import Iterable
from graphlib import CycleError, TopologicalSorter

from amaranth.hdl import _ir

from dlscl_rtl.verilog.bits import Bits, Cell, Net
from dlscl_rtl.verilog.circuit import Block, Circuit
from dlscl_rtl.verilog.statements import leaves


class Routing:
    """The part of a circuit that its outputs depend on, or if `with_checks`, its outputs and its assertions."""

    def __init__(self, circuit: Circuit, *, with_checks: bool) -> None:
        self.nets: set[Net] = set()
        self.reads: set[tuple[Block, Net | Cell]] = set()
        self.blocks = {circuit.top}
        self.inputs: dict[Block, set[Net]] = defaultdict(set)
        self.outputs: dict[Block, set[Net]] = defaultdict(set)
        self.inputs[circuit.top], self.outputs[circuit.top] = set(circuit.inputs), set(circuit.outputs)
        pending: list[tuple[Block, Iterable[Bits]]] = [(circuit.top, [net.bits for net in circuit.outputs])]
        for block in circuit.top.walk() if with_checks else ():
            for check in block.checks:
                pending += [(block, needs) for _, needs in leaves(check.body)]
                pending.append((block, [check.clock.clk, check.clock.rst] if check.clock else []))
        while pending:
            block, needs = pending.pop()
            self._keep(block)
            for source in (run.source for bits in needs for run in bits):
                if source is None or (block, source) in self.reads:
                    continue
                self.reads.add((block, source))
                if isinstance(source, Cell):
                    pending.append((block, source.operands))
                    continue
                self._route(source, circuit.drivers[source], block)
                if source not in self.nets:
                    self.nets.add(source)
                    pending.append((circuit.drivers[source], source.needs))

    def _keep(self, block: Block | None) -> None:
        while block and block not in self.blocks:
            self.blocks.add(block)
            block = block.parent

    def _route(self, net: Net, driver: Block, reader: Block) -> None:
        """Up from both ends until they meet."""
        while driver is not reader:
            if driver.parent and len(driver.path) >= len(reader.path):
                self.outputs[driver].add(net)
                driver = driver.parent
            elif reader.parent:
                self.inputs[reader].add(net)
                reader = reader.parent


def refuse_loops(circuit: Circuit) -> None:
    """Raises Amaranth's error for a combinational loop.

    Amaranth's own search goes bit by bit and is slow, so it runs only if whole nets form a loop.
    """
    needs: dict[Net | Cell, Iterable[Bits]] = {}
    for block in circuit.top.walk():
        needs |= {net: [net.value] for net in block.wires}
        needs |= {port.data: [port.address] for memory in block.memories for port in memory.reads if not port.clock}
        needs |= {cell: cell.operands for cell in block.logic.cells}
    graph = {node: {run.source for bits in read for run in bits if run.source} for node, read in needs.items()}
    try:
        TopologicalSorter(graph).prepare()
    except CycleError:
        _ir.build_netlist(circuit.design)
