"""The node table gives the model's nodes."""

from dataclasses import replace

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from dlscl.codes.polar import PolarCode
from dlscl.codes.precoder import ShiftRegister
from dlscl.decoding import nodes
from dlscl.decoding.nodes import NodeLimits, partition
from dlscl_rtl.spec.kinds import Kind
from dlscl_rtl.spec.node_table import first_node, node_table
from tests.rtl.designs import core

# Eight positions each: frozen (0) and information (1) bits, in the patterns that make large nodes.
PIECES = st.sampled_from(["00000000", "00000001", "01111111", "11111111", "00010111"]) | st.text(
    "01", min_size=8, max_size=8
)
LIMITS = st.builds(
    lambda stage, smaller, *forks: NodeLimits(1 << stage, 1 << max(stage - smaller, 0), *forks),
    *(st.integers(0, most) for most in (4, 2, 3, 3)),
)


@st.composite
def codes(draw):
    pattern = "".join(draw(st.lists(PIECES, min_size=4, max_size=4)))[:-1] + "1"
    parity = sorted(draw(st.just(set()) | st.sets(st.integers(0, 30), max_size=3)))
    information = np.setdiff1d([at for at, bit in enumerate(pattern) if bit == "1"], parity).astype(int)
    precoder = ShiftRegister.parity_checks(32, np.array(parity, int))
    return PolarCode(32, information, information, 0, np.zeros_like(information), precoder=precoder)


def table_of(code, limits, list_size):
    return node_table(
        replace(core(), limits=limits, list_size=list_size, pes=16, precoder=core(nr="uci").precoder), code
    )


def hop(table, position):
    while position < len(table):
        rule, size = table[position]
        yield position, rule, size
        position += size


@settings(max_examples=80)
@given(codes(), LIMITS, st.just(0) | st.integers(0, 31))
def test_hopping_from_any_start_gives_the_partition(code, limits, start):
    found = [
        (rule.kind.name, at, size, [at + rule.first_fork(size) + fork for fork in range(rule.forks(size))])
        for at, rule, size in hop(table_of(code, limits, 2), start)
    ]
    decoded = (node for node in partition(code, limits, start).values() if node.kind is not nodes.Kind.KNOWN)
    assert found == [(node.kind.name, node.position, node.size, list(node.forks)) for node in decoded]


@settings(max_examples=40)
@given(codes(), LIMITS, st.integers(0, 31))
def test_a_lone_path_differs_only_in_how_frozen_bits_are_grouped(code, limits, start):
    def not_frozen(list_size):
        hops = hop(table_of(code, limits, list_size), start)
        return [(at, rule.kind, size) for at, rule, size in hops if rule.kind is not Kind.RATE0]

    assert not_frozen(1) == not_frozen(2)


@settings(max_examples=40)
@given(codes(), LIMITS, st.sampled_from([1, 2]))
def test_decoding_starts_at_the_first_node_that_is_not_frozen(code, limits, list_size):
    first = next(node for node in partition(code, limits).values() if node.kind is not nodes.Kind.RATE0)
    assert first_node(table_of(code, limits, list_size)) == first.position
