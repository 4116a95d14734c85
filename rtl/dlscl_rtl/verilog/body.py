"""Writing the inside of a module: declarations, assignments, processes and memories."""

import textwrap
from collections.abc import Callable, Iterator
from typing import Any

from amaranth.hdl import Const

from dlscl_rtl.verilog.bits import ONE, ZERO, Bits, Net, cut, labels_of, value_of, width_of
from dlscl_rtl.verilog.circuit import Block, Clock, Memory, Process, ReadPort, WritePort
from dlscl_rtl.verilog.comments import COLUMNS
from dlscl_rtl.verilog.expressions import BREAK, Expressions, declared, literal, sliced
from dlscl_rtl.verilog.names import Scope
from dlscl_rtl.verilog.statements import Arm, Assign, Branch, Message, Statement, branch, leaves, only

NO_INITIAL_VALUES = "DLSCL_NO_INITIAL_VALUES"
FAIL = "DLSCL_FAIL"  # the macro that ends a simulation with an error
LONGEST_LOOP = 4096  # Quartus refuses a loop of more than 5,000 rounds
_ESCAPES = {'"': '\\"', "\\": "\\\\", "\n": "\\n"}


class Symbols:
    """The names in one module."""

    def __init__(self) -> None:
        self.scope = Scope()
        self.nets: dict[Net, str] = {}
        self.declared: set[Net] = set()
        self.fields: dict[tuple[Net, int, int], str] = {}
        self.labels: dict[tuple[str, int, int], str] = {}
        self.memories: dict[Memory, str] = {}


class Body:
    """The logic of `block` that drives `nets`, and its `checks`.

    There is no `always @*`: it waits for a change, and so may never run if its inputs start at their final values.
    """

    def __init__(self, block: Block, symbols: Symbols, nets: set[Net], checks: list[Process]) -> None:
        self._block, self._symbols = block, symbols
        self._constants: list[tuple[str, int, str]] = []
        self._declarations: list[str] = []
        self._assignments: list[str] = []
        self._initials: list[str] = []
        self._simulated_initials: list[str] = []
        self._processes: list[list[str]] = []
        wires = [net for net in block.wires if net in nets]
        processes = [*self._registers(nets), *(_outside_reset(block, check) for check in checks)]
        memories = {memory: [port for port in memory.reads if port.data in nets] for memory in block.memories}
        roots = [(net.value, labels_of(net.bits)) for net in wires]
        for process in processes:
            roots += _roots(process.body)
        for memory, ports in memories.items():
            # The ports of a memory are written several times, which the second entry stands for.
            roots += [(bits, {}) for port in ports for bits in dict.fromkeys(_memory_roots(memory, port))] * 2
        self._expressions = Expressions(roots, symbols.scope, net=self._net, label=self._label, wire=self._wire)
        for net in wires:
            self._continuous(net, self._write(net.value, symbols.nets[net], labels_of(net.bits)))
        for process in processes:
            self._process(process)
        for memory, ports in memories.items():
            if ports:
                self._memory(memory, ports)

    def paragraphs(self) -> list[list[str]]:
        constants = [line for _, _, line in sorted(self._constants)]
        initials = [*_optional(self._initials), *_hidden_from_synthesis(_optional(self._simulated_initials))]
        return [constants, self._declarations, initials, self._assignments, *self._processes]

    def plain(self, bits: Bits) -> str:
        """Bits that hold no cell."""
        return self._write(bits, "")

    def _net(self, net: Net, start: int, width: int) -> str:
        """Bits of a net. A field of a struct gets a wire of its own, which says what the bits are."""
        self._declare(net)
        name = self._symbols.nets[net]
        text = sliced(name, net.width, start, width)
        field = net.field_at(start, width) if width < net.width == len(net.signal) else None
        if not field or not any(isinstance(key, str) for key in field.path):
            return text
        if (net, start, width) not in self._symbols.fields:
            alias = self._symbols.scope.fresh("__".join(map(str, (name, *field.path))))
            self._symbols.fields[net, start, width] = alias
            self._wire(alias, width, text)
        return self._symbols.fields[net, start, width]

    def _declare(self, net: Net) -> None:
        if net not in self._symbols.declared:
            self._symbols.declared.add(net)
            kind = "reg" if net in self._block.registers else "wire"
            prefix = f"{attributes(net.signal.attrs)}{kind} {declared(net.width)}"
            self._declarations.append(f"  {prefix}{self._symbols.nets[net]};")

    def _label(self, label: str, value: int, width: int) -> str:
        if (label, value, width) not in self._symbols.labels:
            name = self._symbols.labels[label, value, width] = self._symbols.scope.fresh(label.upper())
            line = f"  localparam [{width - 1}:0] {name} = {literal(value, width)};"
            self._constants.append((label.partition("_")[0], value, line))
        return self._symbols.labels[label, value, width]

    def _wire(self, name: str, width: int, text: str) -> None:
        self._assignments += wrapped(f"wire {declared(width)}{name} = {text};", 1)

    def _continuous(self, net: Net, text: str) -> None:
        if net.signal.attrs:
            self._declare(net)
        if net in self._symbols.declared:
            self._assignments += wrapped(f"assign {self._symbols.nets[net]} = {text};", 1)
        else:
            self._symbols.declared.add(net)
            self._wire(self._symbols.nets[net], net.width, text)

    def _write(self, bits: Bits, owner: str, labels: dict[int, str] | None = None) -> str:
        return self._expressions.write(bits, owner, labels).text

    def _registers(self, nets: set[Net]) -> Iterator[Process]:
        """For each clock, a process for the registers with a reset and one for those without."""
        logic = self._block.logic
        for process in self._block.processes:
            clock = process.clock
            assert clock
            kept = dict.fromkeys(leaf.net for leaf, _ in leaves(process.body) if isinstance(leaf, Assign))
            registers = [net for net in kept if net in nets]
            for net in registers:
                self._declare(net)
                labels, value = labels_of(net.bits), value_of(net.init) or 0
                first = self._label(labels[value], value, net.width) if value in labels else literal(value, net.width)
                self._initials.append(f"  initial {self._symbols.nets[net]} = {first};")
            reset = [net for net in registers if clock.rst and not net.signal.reset_less]
            if reset:
                clearing = Arm(clock.rst, [Assign(net, 0, net.init) for net in reset])
                yield Process(clock, branch([clearing], only(logic, process.body, _assigning(set(reset)))))
            if plain := set(registers) - set(reset):
                yield Process(clock._replace(rst=()), only(logic, process.body, _assigning(plain)))

    def _always(self, clock: Clock | None) -> str:
        if clock is None:
            return "  always @* begin"  # only for an assertion in a design with no clock
        events = f"{clock.edge} {self._write(clock.clk, 'clk')}"
        if clock.rst and clock.is_reset_async:
            events += f" or posedge {self._write(clock.rst, 'rst')}"
        return f"  always @({events}) begin"

    def _process(self, process: Process) -> None:
        self._processes.append([self._always(process.clock), *self._statements(process.body, 2), "  end"])

    def _statements(self, body: list[Statement], depth: int) -> Iterator[str]:
        for statement in body:
            if isinstance(statement, Assign):
                net, width = statement.net, width_of(statement.value)
                name = self._symbols.nets[net]
                value = self._write(statement.value, name, _target_labels(statement))
                field = net.field_at(statement.start, width) if width < net.width else None
                note = f"  // {'.'.join(map(str, field.path))}" if field and isinstance(field.path[-1], str) else ""
                *lines, last = wrapped(f"{sliced(name, net.width, statement.start, width)} <= {value};", depth)
                yield from [*lines, last + note]
            elif isinstance(statement, Message):
                yield "  " * depth + self._message(statement)
            else:
                yield from (self._case if statement.test else self._if)(statement, depth)

    def _message(self, message: Message) -> str:
        escaped = "".join(
            _ESCAPES.get(chr(c), chr(c) if 32 <= c < 127 else f"\\{c:03o}") for c in message.text.encode()
        )
        values = ((self._write(bits, "message").replace(BREAK, " "), signed) for bits, signed in message.values)
        arguments = ", ".join([f'"{escaped}"', *(f"$signed({text})" if signed else text for text, signed in values)])
        return f"begin $display({arguments}); `{FAIL}; end" if message.is_fatal else f"$write({arguments});"

    def _if(self, statement: Branch, depth: int) -> Iterator[str]:
        opening, indent = "if", "  " * depth
        while True:
            (arm,), rest = statement.arms, statement.otherwise
            condition = self._write(arm.condition, self._owner(arm.body))
            inner = list(self._statements(arm.body, depth + 1))
            short = f"{indent}if ({condition}) {inner[0].strip()}".replace(BREAK, " ")
            is_simple = len(inner) == 1 and not isinstance(arm.body[0], Branch)
            if opening == "if" and not rest and is_simple and len(short) <= COLUMNS:
                yield short
                return
            yield from [*wrapped(f"{opening} ({condition}) begin", depth), *inner]
            if len(rest) != 1 or not isinstance(rest[0], Branch) or rest[0].test:
                break
            opening, statement = "end else if", rest[0]
        if rest:
            yield from [f"{indent}end else begin", *self._statements(rest, depth + 1)]
        yield f"{indent}end"

    def _case(self, statement: Branch, depth: int) -> Iterator[str]:
        labels, width, indent = labels_of(statement.test), width_of(statement.test), "  " * (depth + 1)
        yield from wrapped(f"case ({self._write(statement.test, self._owner([statement]))})", depth)
        for arm in (*statement.arms, Arm(ONE, statement.otherwise)):
            items = [self._label(labels[n], n, width) if n in labels else literal(n, width) for n in arm.numbers]
            heading = f"{indent}{', '.join(items) or 'default'}:"
            inner = list(self._statements(arm.body, depth + 2))
            if len(inner) <= 1:
                yield f"{heading} {''.join(inner).strip() or ';'}"
            else:
                yield from [f"{heading} begin", *inner, f"{indent}end"]
        yield "  " * depth + "endcase"

    def _owner(self, body: list[Statement]) -> str:
        first, _ = next(leaves(body))
        return self._symbols.nets[first.net] if isinstance(first, Assign) else "check"

    def _memory(self, memory: Memory, ports: list[ReadPort]) -> None:
        if memory not in self._symbols.memories:
            self._symbols.memories[memory] = self._symbols.scope.fresh(memory.name)
            self._declare_memory(memory)
            for write in memory.writes:
                stores = self._stores(memory, write, self._row(memory, write.address), "", 2)
                self._processes.append([self._always(write.clock._replace(rst=())), *stores, "  end"])
        for port in ports:
            row, data = self._row(memory, port.address), self._symbols.nets[port.data]
            if port.clock is None:
                self._continuous(port.data, row)
                continue
            self._declare(port.data)
            depth = 2 if port.enable == ONE else 3
            lines = wrapped(f"{data} <= {row};", depth)
            for write in port.transparent_for:
                addresses = (self._operand(bits or ZERO, memory.name) for bits in (write.address, port.address))
                lines += self._stores(memory, write, data, " && {} == {}".format(*addresses), depth)
            if port.enable != ONE:
                lines = [*wrapped(f"if ({self._write(port.enable, data)}) begin", 2), *lines, "    end"]
            self._processes.append([self._always(port.clock._replace(rst=())), *lines, "  end"])

    def _declare_memory(self, memory: Memory) -> None:
        name, depth = self._symbols.memories[memory], len(memory.rows)
        # Without these, Yosys and Quartus add logic so that a read of the row being written gives the old value. They
        # hold for the whole RAM, so one that is also read within the cycle does without.
        is_clocked = memory.writes and all(port.clock for port in memory.reads)
        prefix = attributes(
            ({"no_rw_check": True, "ramstyle": "no_rw_check"} if is_clocked else {}) | memory.attributes
        )
        self._declarations.append(f"  {prefix}reg [{memory.width - 1}:0] {name} [0:{depth - 1}];")
        if any(memory.rows):
            values = (literal(row % (1 << memory.width), memory.width) for row in memory.rows)
            rows = [f"    {name}[{number}] = {value};" for number, value in enumerate(values)]
            filling = ["  initial begin", *rows, "  end"]
        else:
            row = self._symbols.scope.fresh(f"{name}_row")
            filling = [f"  integer {row};", "  initial begin"]
            for first in range(0, depth, LONGEST_LOOP):
                loop = f"for ({row} = {first}; {row} < {min(first + LONGEST_LOOP, depth)}; {row} = {row} + 1)"
                filling += wrapped(f"{loop}{BREAK}{name}[{row}] = {memory.width}'d0;", 2)
            filling.append("  end")
        if not memory.writes:
            self._processes.append(filling)
        elif any(memory.rows):
            self._initials += filling
        else:
            # No block counts on a blank RAM's contents, and initial values would keep it out of Intel's LUT RAM. The
            # zeros only keep X off the outputs in a four-state simulator.
            self._simulated_initials += filling

    def _operand(self, bits: Bits, owner: str) -> str:
        return self._expressions.write(bits, owner).operand()

    def _row(self, memory: Memory, address: Bits) -> str:
        return f"{self._symbols.memories[memory]}[{self._write(address or ZERO, memory.name)}]"

    def _stores(self, memory: Memory, port: WritePort, target: str, also: str, depth: int) -> list[str]:
        """Assigns to `target` each share of the port's data whose enable is set."""
        lines = []
        for enable, start, data in _shares(port):
            share = sliced(target, memory.width, start, width_of(data))
            condition = self._operand(enable, memory.name) + also if also else self._write(enable, memory.name)
            lines += wrapped(f"if ({condition}){BREAK}{share} <= {self._write(data, memory.name)};", depth)
        return lines


def wrapped(statement: str, depth: int) -> list[str]:
    """A statement in lines that fit. A long chain of conditions has a line for each."""
    indent = "  " * depth
    if len(indent) + len(statement) <= COLUMNS:
        return [indent + statement.replace(BREAK, " ")]
    further, lines = indent + "    ", list[str]()
    for part in statement.split(BREAK):
        lines += textwrap.wrap(
            part,
            COLUMNS,
            initial_indent=further if lines else indent,
            subsequent_indent=further,
            break_long_words=False,
            break_on_hyphens=False,
        )
    return lines


def attributes(values: dict[str, Any]) -> str:
    items = []
    for key, value in values.items():
        value = value.value if isinstance(value, Const) else value
        items.append(key if value is True else f'{key} = "{value}"' if isinstance(value, str) else f"{key} = {value:d}")
    return f"(* {', '.join(items)} *) " if items else ""


def _optional(initials: list[str]) -> list[str]:
    return [f"`ifndef {NO_INITIAL_VALUES}", *initials, "`endif"] if initials else []


def _hidden_from_synthesis(lines: list[str]) -> list[str]:
    """Yosys and Vivado define the macro. Quartus does not, and heeds the comments."""
    if not lines:
        return []
    return ["`ifndef SYNTHESIS", "  // synthesis translate_off", *lines, "  // synthesis translate_on", "`endif"]


def _assigning(nets: set[Net]) -> Callable[[Assign | Message], bool]:
    return lambda leaf: isinstance(leaf, Assign) and leaf.net in nets


def _outside_reset(block: Block, check: Process) -> Process:
    """Until the reset has done its work, registers may hold anything."""
    if check.clock is None or not check.clock.rst:
        return check
    return Process(check.clock._replace(rst=()), [Branch([Arm(block.logic.invert(check.clock.rst), check.body)], [])])


def _target_labels(assignment: Assign) -> dict[int, str]:
    return labels_of(cut(assignment.net.bits, assignment.start, assignment.start + width_of(assignment.value)))


def _roots(body: list[Statement]) -> Iterator[tuple[Bits, dict[int, str]]]:
    for statement in body:
        if isinstance(statement, Assign):
            yield statement.value, _target_labels(statement)
        elif isinstance(statement, Message):
            yield from ((bits, {}) for bits, _ in statement.values)
        else:
            conditions = [statement.test] if statement.test else [arm.condition for arm in statement.arms]
            yield from ((bits, {}) for bits in conditions)
            for inner in (*(arm.body for arm in statement.arms), statement.otherwise):
                yield from _roots(inner)


def _shares(port: WritePort) -> Iterator[tuple[Bits, int, Bits]]:
    """Each enable of a write port, with the first bit and the data that it governs."""
    count = width_of(port.enables)
    size = width_of(port.data) // count
    for share in range(count):
        yield cut(port.enables, share, share + 1), share * size, cut(port.data, share * size, (share + 1) * size)


def _memory_roots(memory: Memory, port: ReadPort) -> Iterator[Bits]:
    yield from (port.address, port.enable)
    for write in memory.writes:
        yield write.address
        for enable, _, data in _shares(write):
            yield from (enable, data)
