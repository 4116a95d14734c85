"""A quick part of each sign-off check, and that each can fail."""

from amaranth import Module

from dlscl import load_design
from dlscl_rtl import build_decoder, decoder_verilog
from dlscl_rtl.node.sorter import Sorter
from dlscl_rtl.retry.argmin import Argmin
from dlscl_sim.benches.run import SimulatedDecoder
from scripts.signoff import formal, mutation
from scripts.signoff.netlist import netlist_verilog
from scripts.signoff.specimens import Specimen
from scripts.signoff.trial import Trial


def spoiled(block, output):
    """`block` with the lowest bit of one output stuck at 1."""
    elaborate = block.elaborate

    def stuck(platform) -> Module:
        m = elaborate(platform)
        m.d.comb += output(block)[0].eq(1)
        return m

    block.elaborate = stuck
    return block


def test_f_and_g():
    assert formal.holds(formal.f_and_g(formal.pe_row(2), formal.pe_row(7)))
    assert not formal.holds(formal.f_and_g(spoiled(formal.pe_row(7), lambda row: row.o.as_value())))


def test_sorter():
    assert formal.holds(formal.keeps_the_smallest(Sorter(list_size=4, bits=3)))
    broken = spoiled(Sorter(list_size=4, bits=3), lambda sorter: sorter.beaten[1])
    assert not formal.holds(formal.keeps_the_smallest(broken))


def test_argmin():
    assert formal.holds(formal.ranks_in_order(Argmin(depth=2, key=3, tag=2), 4))
    broken = spoiled(Argmin(depth=2, key=3, tag=2), lambda argmin: argmin.o.tag)
    assert not formal.holds(formal.ranks_in_order(broken, 4))


def test_the_output_holds_while_stalled(small_design):
    assert formal.holds(formal.holds_while_stalled(build_decoder(load_design(small_design))))
    restless = build_decoder(load_design(small_design))
    elaborate = restless.elaborate

    def leaking(platform):
        m = elaborate(platform)
        m.d.comb += restless.m_axis_tlast.eq(restless.s_axis_tlast)
        return m

    restless.elaborate = leaking
    assert not formal.holds(formal.holds_while_stalled(restless))


def test_mutants_of_the_processing_elements_are_caught(small_design):
    design = load_design(small_design)
    verilog = decoder_verilog(design)
    blocks = mutation.mutants_by_block(verilog, design.hardware.name)
    assert {"core.datapath.node_array.node_unit.sorter", "core.retry_unit.mac", "gather"} <= blocks.keys()
    mutants = blocks["core.datapath.pe_tree.row"][:4]
    harmless = mutation.Mutant(**vars(blocks["gather"][0]) | {"changed": blocks["gather"][0].original})
    assert mutation.survivors(Specimen("small", design, [design], 60), verilog, [*mutants, harmless]) == [harmless]


def test_the_synthesised_netlist_equals_the_model(small_design):
    overrides = ["code.length=8", "code.payload=2", "code.crc=0xB", "hardware.pes=1", "decoder.list_size=4"]
    design = load_design(small_design, overrides)
    assert Trial(SimulatedDecoder(design, netlist_verilog(design)), [design], 60, seed=0).problems() == []
