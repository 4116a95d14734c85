"""Writing the modules of a circuit: their comments, ports and instances."""

import re
from collections import Counter
from dataclasses import dataclass
from itertools import groupby
from typing import NamedTuple

from amaranth.hdl import Module
from amaranth.hdl._xfrm import TransformedElaboratable
from amaranth.lib import wiring

from dlscl_rtl.verilog.bits import Cell, Net, labels_of, value_of
from dlscl_rtl.verilog.body import Body, Symbols
from dlscl_rtl.verilog.circuit import Block, Circuit, Member, members_of
from dlscl_rtl.verilog.comments import comment, contents, port_descriptions, purpose
from dlscl_rtl.verilog.expressions import declared
from dlscl_rtl.verilog.names import Scope
from dlscl_rtl.verilog.routing import Routing

ASSERTIONS = "DLSCL_ASSERTIONS"


class Port(NamedTuple):
    net: Net
    name: str
    is_input: bool
    is_for_checks: bool  # it exists only with assertions


@dataclass(eq=False)
class Written:
    """A module's text, with `@number@` for its own name and those of the modules in it."""

    number: int
    text: str
    paths: list[tuple[str, ...]]  # of its instances


class Modules:
    """Writes each block, and keeps one module for all whose text is the same."""

    def __init__(self, circuit: Circuit) -> None:
        self._circuit = circuit
        self._plain, self._checked = Routing(circuit, with_checks=False), Routing(circuit, with_checks=True)
        self._order = {net: number for number, net in enumerate(circuit.drivers)}
        self._written: dict[str, Written] = {}
        self._members: dict[Block, dict[int, Member]] = {}
        for block in circuit.top.walk():
            origin = _origin(block)
            has_ports = isinstance(getattr(origin, "signature", None), wiring.Signature)
            self._members[block] = {id(member.signal): member for member in members_of(origin)} if has_ports else {}
        self._write(circuit.top)

    def texts(self) -> list[str]:
        """The top module first. A module is named after the path of its first instance."""
        modules = list(self._written.values())
        places = {block.path: place for place, block in enumerate(self._circuit.top.walk())}
        modules.sort(key=lambda module: min(places[path] for path in module.paths))
        families = Counter(_family(module.paths[0]) for module in modules)
        scope, names = Scope(), {}
        for module in modules:
            path = module.paths[0]
            is_shared = len(module.paths) > 1 and families[_family(path)] == 1
            names[module.number] = scope.fresh("__".join(_family(path) if is_shared else path))
        pattern = re.compile(r"^(  |module )@(\d*)@", flags=re.MULTILINE)
        return [
            pattern.sub(lambda m, own=module.number: m[1] + names[int(m[2] or own)], module.text)  # type: ignore[misc]
            for module in modules
        ]

    def _write(self, block: Block) -> tuple[Written, list[Port]]:
        children = {child: self._write(child) for child in block.children if child in self._checked.blocks}
        symbols = Symbols()
        ports, instances = self._name(block, children, symbols)
        symbols.declared |= {port.net for port in ports if port.is_input or not port.is_for_checks}

        passed = [(child, port) for child, (_, child_ports) in children.items() for port in child_ports]
        aliases = {port.net for _, port in passed if self._is_alias(block, port.net)}
        connections: dict[Block, list[tuple[Port, list[str], str]]] = {child: [] for child in children}
        sections = []
        for is_for_checks in (False, True):
            nets = self._checked.nets - self._plain.nets if is_for_checks else self._plain.nets
            body = Body(block, symbols, nets - aliases, block.checks if is_for_checks else [])
            for child, port in passed:
                if port.is_for_checks == is_for_checks:
                    text = body.plain(port.net.value if port.net in aliases else port.net.bits)
                    connections[child].append((port, [], f".{port.name}({text})"))
            probes = [port for port in ports if is_for_checks and port.is_for_checks and not port.is_input]
            assignments = [f"  assign {port.name} = {body.plain(port.net.bits)};" for port in probes]
            sections.append([*body.paragraphs(), assignments])
        paragraphs, checks = sections
        if lines := _joined(checks):
            paragraphs.append(_with_assertions(lines))
        for child, (module, _) in children.items():
            lines = [f"  @{module.number}@ {instances[child]} (", *_listed(connections[child], "    "), "  );"]
            paragraphs.append(lines if child in self._plain.blocks else _with_assertions(lines))

        lines = [*self._heading(block), "module @@(", *self._port_list(block, ports), ");"]
        lines += [*_joined(paragraphs), "endmodule"]
        text = "\n".join(lines if block in self._plain.blocks else _with_assertions(lines)) + "\n"
        written = self._written.setdefault(text, Written(len(self._written), text, []))
        written.paths.append(block.path)
        return written, ports

    def _is_alias(self, block: Block, net: Net) -> bool:
        """A wire that only takes another net, or a constant, to an instance needs no name."""
        is_plain = len(net.value) == 1 and not isinstance(net.value[0].source, Cell)
        is_needed = (block, net) in self._checked.reads or net in self._checked.outputs[block]
        return self._circuit.drivers[net] is block and is_plain and not is_needed

    def _name(
        self, block: Block, children: dict[Block, tuple[Written, list[Port]]], symbols: Symbols
    ) -> tuple[list[Port], dict[Block, str]]:
        """Names the ports, the instances and the other nets, in that order."""
        scope, members = symbols.scope, self._members[block]
        wishes: dict[Net, str] = {}
        for child, (_, child_ports) in children.items():
            for port in child_ports:
                if not port.is_input or id(port.net.signal) in self._members[child]:
                    wishes.setdefault(port.net, f"{child.path[-1]}__{port.name}")
        for memory in block.memories:
            wishes |= {net: f"{memory.name}__{role}" for net, role in memory.roles.items()}
        fixed = self._circuit.inputs | self._circuit.outputs if block.parent is None else {}
        if block.parent:
            scope.fresh(block.path[-1])  # lint tools warn of a signal that has the name of its instance

        def name(net: Net) -> None:
            if net not in symbols.nets:
                member = members.get(id(net.signal))
                own = (member.name if member else net.signal.name) + _suffix(net)
                wish = fixed.get(net) or (own if member else wishes.get(net, own)) or _from_value(net)
                symbols.nets[net] = scope.fresh(wish)

        position = {key: number for number, key in enumerate(members)}
        inputs, outputs = self._checked.inputs[block], self._checked.outputs[block]
        clocks = {id(s): -1 for domain in block.fragment.domains.values() for s in (domain.clk, domain.rst)}
        position = clocks | position
        ports = []
        for net in sorted(inputs | outputs, key=lambda n: (position.get(id(n.signal), len(members)), self._order[n])):
            name(net)
            is_plain = net in self._plain.inputs[block] or net in self._plain.outputs[block]
            # The net itself may exist without assertions, so an output that only they need is a copy.
            own = symbols.nets[net] if is_plain or net in inputs else scope.fresh(f"{symbols.nets[net]}_probe")
            ports.append(Port(net, own, net in inputs, not is_plain))
        taken = {port.name for port in ports} | {block.path[-1]}
        instances = {child: scope.fresh("u_" * (child.path[-1] in taken) + child.path[-1]) for child in children}
        passing = [port.net for _, child_ports in children.values() for port in child_ports]
        read = [port.data for memory in block.memories for port in memory.reads]
        for net in (*block.registers, *block.wires, *read, *passing):
            if net in self._checked.nets:
                name(net)
        return ports, instances

    def _heading(self, block: Block) -> list[str]:
        origin = _origin(block)
        paragraphs = purpose(origin) if origin is not None else []
        fallback = f"The block {type(origin).__name__}." if origin is not None else "Logic of the enclosing block."
        return _joined([comment(text) for text in paragraphs or [fallback]], "//")

    def _port_list(self, block: Block, ports: list[Port]) -> list[str]:
        """Ports are grouped as the docstring describes them."""
        members, origin = self._members[block], _origin(block)
        described = port_descriptions(origin) if origin is not None else {}
        clocks = {id(signal) for domain in block.fragment.domains.values() for signal in (domain.clk, domain.rst)}

        def group(port: Port) -> tuple[str, str]:
            if member := members.get(id(port.net.signal)):
                text = described.get(str(member.path[0]), "")
                return text, "" if text or len(member.path) == 1 else str(member.path[0])
            if id(port.net.signal) in clocks:
                return "Clock and reset." if any(p.name.endswith("rst") for p in ports) else "Clock.", ""
            return "Signals that are shared with other blocks." if members else "", ""

        entries: list[tuple[Port, list[str], str]] = []
        for (text, _), grouped in groupby(ports, group):
            notes = [""] * bool(entries) + comment(text, "  ")
            for port in grouped:
                member = members.get(id(port.net.signal))
                if member and port.net.width == len(port.net.signal) and (inside := contents(member.member.shape)):
                    notes += comment(f"{port.name}: {inside}", "  ")
                is_register = port.net in block.registers and not port.is_for_checks
                kind = "input  wire" if port.is_input else "output reg " if is_register else "output wire"
                entries.append((port, notes, f"{kind} {declared(port.net.width)}{port.name}"))
                notes = []
        return _listed(entries, "  ")


def _listed(entries: list[tuple[Port, list[str], str]], indent: str) -> list[str]:
    """Ports or their connections, each after its comments. Those for assertions come first, for the commas."""
    ordered = sorted(entries, key=lambda entry: not entry[0].is_for_checks)
    lines: dict[bool, list[str]] = {True: [], False: []}
    for number, (port, notes, text) in enumerate(ordered, 1):
        lines[port.is_for_checks] += [*notes, f"{indent}{text}{',' * (number < len(ordered))}"]
    return (_with_assertions(lines[True]) if lines[True] else []) + lines[False]


def _with_assertions(lines: list[str]) -> list[str]:
    return [f"`ifdef {ASSERTIONS}", *lines, "`endif"]


def _joined(paragraphs: list[list[str]], gap: str = "") -> list[str]:
    return [line for lines in paragraphs if lines for line in (gap, *lines)][1:]


def _origin(block: Block) -> object | None:
    """The elaboratable that a block was made from, unless that is a bare `Module`."""
    origins = block.fragment.origins or ()
    return next((origin for origin in origins if not isinstance(origin, Module | TransformedElaboratable)), None)


def _family(path: tuple[str, ...]) -> tuple[str, ...]:
    return path[0], *(re.sub(r"(?<=.)_\d+$", "", part) for part in path[1:])


def _suffix(net: Net) -> str:
    """For a part of a signal, its field or its bits."""
    if net.width == len(net.signal):
        return ""
    field = net.field_at(0, net.width)
    bits = (net.start + net.width - 1, net.start) if net.width > 1 else (net.start,)
    return "__" + ("__".join(map(str, field.path)) if field else "_".join(map(str, bits)))


def _from_value(net: Net) -> str:
    """An FSM's `ongoing` signals have no name, so they take their state's."""
    cell = net.value[0].source if len(net.value) == 1 else None
    if not isinstance(cell, Cell) or cell.operator != "==" or (state := value_of(cell.operands[1])) is None:
        return "unnamed"
    return f"in_{labels_of(cell.operands[0]).get(state, 'state').lower()}"
