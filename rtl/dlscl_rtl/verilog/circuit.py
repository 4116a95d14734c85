"""An elaborated design as a tree of blocks, in which each net has one driver."""

from collections import ChainMap
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any, NamedTuple

from amaranth.hdl import ClockDomain, DriverConflict, Fragment, MemoryInstance, Signal, Value, _ir
from amaranth.lib import wiring

from dlscl.errors import DlsclError
from dlscl_rtl.verilog.bits import Bits, Cell, Net, constant, cut, join
from dlscl_rtl.verilog.logic import Logic
from dlscl_rtl.verilog.lowering import Lowering, Target, assigned
from dlscl_rtl.verilog.statements import Assign, Message, Statement, leaves, only, settle


class Clock(NamedTuple):
    edge: str
    clk: Bits
    rst: Bits  # empty if the domain has none
    is_reset_async: bool


@dataclass(eq=False)
class Process:
    clock: Clock | None
    body: list[Statement]


@dataclass(eq=False)
class WritePort:
    clock: Clock
    address: Bits
    data: Bits
    enables: Bits  # one for each equal share of the data


@dataclass(eq=False)
class ReadPort:
    clock: Clock | None
    address: Bits
    data: Net
    enable: Bits
    transparent_for: list[WritePort]


@dataclass(eq=False)
class Memory:
    name: str
    width: int
    rows: list[int]
    attributes: dict[str, Any]
    writes: list[WritePort]
    reads: list[ReadPort]
    roles: dict[Net, str]  # such as "read_addr"


@dataclass(eq=False)
class Block:
    """One instance of a module."""

    path: tuple[str, ...]
    parent: "Block | None"
    fragment: Fragment
    children: "list[Block]" = field(default_factory=list)
    logic: Logic = field(default_factory=Logic)
    nets: list[Net] = field(default_factory=list)  # the signals that it drives
    wires: list[Net] = field(default_factory=list)  # those with a continuous assignment, and their pieces
    registers: dict[Net, None] = field(default_factory=dict)  # an ordered set
    processes: list[Process] = field(default_factory=list)
    checks: list[Process] = field(default_factory=list)  # assertions and prints
    memories: list[Memory] = field(default_factory=list)

    def walk(self) -> "Iterator[Block]":
        yield self
        for child in self.children:
            yield from child.walk()


class Member(NamedTuple):
    """A port in the signature of a component."""

    path: tuple[str | int, ...]
    member: wiring.Member
    signal: Signal

    @property
    def name(self) -> str:
        return "__".join(map(str, self.path))


def members_of(component: Any) -> list[Member]:
    # A stream that is always ready has a constant in place of that port.
    return [
        Member(path, member, signal)
        for path, member, value in component.signature.flatten(component)
        if isinstance(signal := Value.cast(value), Signal)
    ]


class Circuit:
    def __init__(self, component: wiring.Component, name: str) -> None:
        ways = {wiring.In: _ir.PortDirection.Input, wiring.Out: _ir.PortDirection.Output}
        ports = [(port.name, port.signal, ways[port.member.flow]) for port in members_of(component)]
        self.design = Fragment.get(component, None).prepare(ports=ports, hierarchy=(name,))
        self.drivers: dict[Net, Block] = {}
        self.inputs: dict[Net, str] = {}
        self.outputs: dict[Net, str] = {}
        # All by the id of a signal. A claim says where a driver writes: (start, stop) for each assignment.
        self._claims: dict[int, tuple[Signal, dict[tuple[Block, str], list[tuple[int, int]]]]] = {}
        self._bits: dict[int, Bits] = {}
        self._nets: dict[int, list[Net]] = {}
        self._pieces: dict[Net, list[Net]] = {}
        self._read_pieces: set[Net] = set()

        self.top = self._gather(self.design.fragment, (name,), None)
        ports = [port for port in self.design.ports if len(port[1])]
        for _, signal, way in ports:
            if way is _ir.PortDirection.Input:
                self._claim(signal, self.top, "an input", 0, len(signal))
        for signal, claims in self._claims.values():
            self._make_nets(signal, claims)
        for block in self.top.walk():
            self._lower(block)
        for port, signal, way in ports:
            if way is _ir.PortDirection.Input:
                self.inputs[self._nets[id(signal)][0]] = port
            else:
                self.outputs[self._output(signal)] = port

    def _gather(self, fragment: Fragment, path: tuple[str, ...], parent: Block | None) -> Block:
        block = Block(path, parent, fragment)
        for domain, statements in fragment.statements.items():
            for target in assigned(statements):
                self._claim(target.signal, block, domain, target.start, target.start + target.width)
        for inner, name, _ in fragment.subfragments:
            if isinstance(inner, MemoryInstance):
                for port in inner._read_ports:
                    if len(port._data) and inner._data.depth:
                        self._claim(port._data, block, "a memory", 0, len(port._data))
            elif type(inner) is Fragment:
                kind = type(inner.origins[0]).__name__.lower() if inner.origins else "block"
                block.children.append(self._gather(inner, (*path, name or kind), block))
            elif not isinstance(inner, _ir.RequirePosedge):
                raise DlsclError(f"{'.'.join(path)} holds a foreign instance or an I/O buffer, which is not portable")
        return block

    def _claim(self, signal: Signal, block: Block, domain: str, start: int, stop: int) -> None:
        self._claims.setdefault(id(signal), (signal, {}))[1].setdefault((block, domain), []).append((start, stop))

    def _make_nets(self, signal: Signal, claims: dict[tuple[Block, str], list[tuple[int, int]]]) -> None:
        """A net for each stretch of bits with one driver. Bits with none are constant, and so need no reset."""
        owners: list[tuple[Block, str] | None] = [None] * len(signal)
        for owner, spans in claims.items():
            for start, stop in dict.fromkeys([(0, len(signal))] if [*claims] == [(owner[0], "comb")] else spans):
                if other := next((other for other in owners[start:stop] if other not in (None, owner)), None):
                    first, second = (f"{domain} in {'.'.join(block.path)}" for block, domain in (other, owner))
                    raise DriverConflict(f"Signal {signal.name} is driven from {first} and from {second}")
                owners[start:stop] = [owner] * (stop - start)
        edges = [0, *(bit for bit in range(1, len(signal)) if owners[bit] != owners[bit - 1]), len(signal)]
        parts = []
        for start, stop in pairwise(edges):
            if (driver := owners[start]) is None:
                parts.append(constant(signal.init >> start, stop - start))
                continue
            block, domain = driver
            net = Net(signal, start, stop - start, is_register=domain in block.fragment.domains)
            self.drivers[net] = block
            block.nets.append(net)
            self._nets.setdefault(id(signal), []).append(net)
            parts.append(net.bits)
            if domain == "comb":
                inner = sorted({start, stop, *(bit for span in claims[driver] for bit in span if start < bit < stop)})
                self._pieces[net] = [Net(signal, a, b - a) for a, b in pairwise(inner)] if inner[2:] else [net]
        self._bits[id(signal)] = join(parts)

    def _read(self, block: Block, signal: Signal, low: int, high: int) -> Bits:
        """A wire that is assigned piece by piece is also read so, or one piece that feeds another would seem a loop."""
        nets = self._nets.get(id(signal), [])
        is_own_wire = len(nets) == 1 and nets[0] in self._pieces and self.drivers[nets[0]] is block
        if is_own_wire and high - low < nets[0].width == len(signal):
            pieces = _overlapping(self._pieces[nets[0]], low, high)
            self._read_pieces.update(pieces)
            return join(cut(piece.bits, low - piece.start, high - piece.start) for piece in pieces)
        return cut(self._bits.get(id(signal)) or constant(signal.init, len(signal)), low, high)

    def _write(self, target: Target, value: Bits) -> list[Assign]:
        low, high = target.start, target.start + target.width
        (net,) = _overlapping(self._nets[id(target.signal)], low, high)
        if net.is_register:
            return [Assign(net, low - net.start, value)]
        pieces = _overlapping(self._pieces[net], low, high)
        return [Assign(piece, 0, cut(value, piece.start - low, piece.start - low + piece.width)) for piece in pieces]

    def _lower(self, block: Block) -> None:
        fragment = block.fragment
        lowering = Lowering(block.logic, lambda *place: self._read(block, *place), self._write)
        values: ChainMap[Net, Bits] = ChainMap()
        for domain, statements in fragment.statements.items():
            body = lowering.statements(statements)
            # Combinational assertions are sampled too, since a glitch between two edges breaks no rule.
            sampling = fragment.domains.get("sync" if domain == "comb" else domain)
            clock = _clock(lowering, sampling) if sampling else None
            if checks := only(block.logic, body, lambda leaf: isinstance(leaf, Message)):
                block.checks.append(Process(clock, checks))
            if domain == "comb" or clock is None:
                settle(block.logic, body, values)
                continue
            block.processes.append(Process(clock, body))
            for leaf, needs in leaves(body):
                if isinstance(leaf, Assign):
                    leaf.net.needs += [*needs, clock.clk, () if leaf.net.signal.reset_less else clock.rst]
        self._connect(block, values)
        for inner, name, _ in fragment.subfragments:
            if isinstance(inner, MemoryInstance) and inner._data.depth:
                block.memories.append(self._memory(block, lowering, inner, name or "memory"))

    def _connect(self, block: Block, values: ChainMap[Net, Bits]) -> None:
        for net in block.nets:
            if net in self._pieces:
                apart = [piece for piece in self._pieces[net] if piece in self._read_pieces and piece is not net]
                for piece in apart:
                    self._add_wire(block, piece, values.get(piece, piece.init))
                parts = (piece.bits if piece.value else values.get(piece, piece.init) for piece in self._pieces[net])
                self._add_wire(block, net, join(parts))
            elif net.is_register and not net.needs:
                # Constants rule out each assignment to this register.
                net.is_register = False
                self._add_wire(block, net, net.init)
            elif net.is_register:
                block.registers[net] = None

    def _add_wire(self, block: Block, net: Net, value: Bits) -> None:
        net.value, net.needs, self.drivers[net] = value, [value], block
        block.wires.append(net)

    def _memory(self, block: Block, lowering: Lowering, memory: MemoryInstance, name: str) -> Memory:
        roles: dict[Net, str] = {}

        def bits(value: Value, role: str) -> Bits:
            """A port's signal; or what drives it, if that is only another net or a constant."""
            found = lowering.bits(value)
            if not isinstance(value, Signal) or len(found) != 1 or not isinstance(net := found[0].source, Net):
                return found
            roles[net] = role
            is_alias = self.drivers[net] is block and len(net.value) == 1 and not isinstance(net.value[0].source, Cell)
            return net.value if is_alias else found

        writes, reads = [], []
        for port in memory._write_ports:
            inputs = bits(port._addr, "write_addr"), bits(port._data, "write_data"), bits(port._en, "write_en")
            writes.append(WritePort(_clock(lowering, memory.domains[port._domain]), *inputs))
        written = [need for port in writes for need in (port.clock.clk, port.address, port.data, port.enables)]
        for port in (port for port in memory._read_ports if len(port._data)):
            clock = None if port._domain == "comb" else _clock(lowering, memory.domains[port._domain])
            address, enable = bits(port._addr, "read_addr"), bits(port._en, "read_en")
            (data,) = self._nets[id(port._data)]
            data.needs, roles[data] = [address, enable, clock.clk if clock else (), *written], "read_data"
            if clock:
                block.registers[data] = None
            reads.append(ReadPort(clock, address, data, enable, [writes[number] for number in port._transparent_for]))
        width = reads[0].data.width if reads else 0
        return Memory(name, width, list(memory._data._init._raw), dict(memory._attrs), writes, reads, roles)

    def _output(self, signal: Signal) -> Net:
        nets = self._nets.get(id(signal), [])
        if len(nets) == 1 and nets[0].width == len(signal) and nets[0] not in self.outputs:
            return nets[0]
        port = Net(signal, 0, len(signal))
        self._add_wire(self.top, port, self._read(self.top, signal, 0, len(signal)))
        return port


def _overlapping(nets: list[Net], low: int, high: int) -> list[Net]:
    return [net for net in nets if net.start < high and low < net.start + net.width]


def _clock(lowering: Lowering, domain: ClockDomain) -> Clock:
    rst = () if domain.rst is None else lowering.bits(domain.rst)
    return Clock(f"{domain.clk_edge}edge", lowering.bits(domain.clk), rst, domain.async_reset)
