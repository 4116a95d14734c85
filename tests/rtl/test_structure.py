"""What holds for every block: it is used, its ports are described, and its inputs are driven."""

from functools import cache

import pytest
from amaranth import Fragment, Module, Signal, Value
from amaranth.hdl import MemoryInstance
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from dlscl_rtl import build_decoder, build_encoder
from dlscl_rtl.verilog import port_descriptions
from tests.rtl.designs import design
from tests.rtl.ledger import block_classes

TINY = {"length": 16, "payload": 4}
DECODERS = {
    "sc": design(**TINY, list_size=1),
    "flips": design(**TINY, list_size=4, retries=2, frames=5, in_order=False, merge_f=True),
    "prune-guard": design(**TINY, list_size=1, retries=2, strategy="prune", guard=True, frames=5),
    "word-unit": design(**TINY, pes=8, frames=2, word_unit=True, retries=2, strategy="prune"),
    "other-tools": design(**TINY, list_size=1, retries=2, systematic=True, bit_reversed=True),
    "unrolled": design(length=16, payload=1, list_size=1, architecture="unrolled"),
    "unrolled-prune": design(**TINY, list_size=1, architecture="unrolled", retries=2, strategy="prune", interval=2),
    "5g-flips": design(nr="uci", retries=2),
    "5g-prune": design(nr="uci", retries=2, strategy="prune", frames=2),
    "pac-waves": design(**TINY, precoder="1011", retries=3, strategy="prune", waves=(2,), frames=2),
    "loaded": design(**TINY, list_size=1, pes=8, codes=2, max_length=64),
    "encoder": design(**TINY),
    "loaded-encoder": design(**TINY, codes=2, max_length=64, pes=8),
    "5g-encoder": design(nr="uci"),
}


class Hierarchy:
    """The blocks in an elaborated `top` by their paths, and the signals that something drives."""

    def __init__(self, top):
        self.blocks, self._driven = {}, set()
        self._walk(Fragment.get(top, None), "top")

    def _walk(self, fragment, path):
        if fragment.origins and isinstance(fragment.origins[0], wiring.Component):
            self.blocks[path] = fragment.origins[0]
        for statements in fragment.statements.values():
            self._driven.update(id(signal) for statement in statements for signal in statement._lhs_signals())
        if isinstance(fragment, MemoryInstance):
            self._driven.update(id(signal) for port in fragment._read_ports for signal in port._data._lhs_signals())
        for child, name, _ in fragment.subfragments:
            self._walk(child, f"{path}.{name}")

    def undriven_inputs(self):
        return [
            ".".join(map(str, (path, *port)))
            for path, block in self.blocks.items()
            for port, member, value in block.signature.flatten(block)
            if path != "top" and member.flow == In and self._floats(Value.cast(value))
        ]

    def undescribed_ports(self):
        return [
            f"{type(block).__name__}.{port}"
            for block in self.blocks.values()
            for port in block.signature.members
            if not port_descriptions(block).get(port)
        ]

    def _floats(self, value):
        return isinstance(value, Signal) and len(value) > 0 and id(value) not in self._driven


@cache
def hierarchy(name):
    return Hierarchy((build_encoder if name.endswith("encoder") else build_decoder)(DECODERS[name]))


def unused(names):
    used = {type(block) for name in names for block in hierarchy(name).blocks.values()}
    return {block.__name__ for block in block_classes() - used}


@pytest.mark.parametrize("name", DECODERS)
def test_every_input_is_driven(name):
    assert hierarchy(name).undriven_inputs() == []


@pytest.mark.parametrize("name", DECODERS)
def test_every_port_is_described(name):
    assert hierarchy(name).undescribed_ports() == []


def test_these_decoders_hold_every_block():
    assert unused(DECODERS) == set()
    assert "CostRam" in unused(DECODERS.keys() - {"5g-prune"})


class Careless(wiring.Component):
    """A block whose docstring forgets a port, and whose parent forgets another.

    Ports:
        a, select: Inputs.
    """

    a: In(1)
    select: In(1)
    o: Out(1)

    def elaborate(self, platform):
        m = Module()
        m.d.comb += self.o.eq(self.a & self.select)
        return m


def test_a_forgotten_port_is_found():
    m = Module()
    m.submodules.inner = inner = Careless()
    m.d.comb += inner.a.eq(1)
    found = Hierarchy(m)
    assert found.undriven_inputs() == ["top.inner.select"]
    assert found.undescribed_ports() == ["Careless.o"]
