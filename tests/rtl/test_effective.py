"""`info` shows the keys that take effect, and no others."""

import tomllib

import numpy as np
import pytest
from amaranth.back import rtlil

from dlscl import load_design, preset_names
from dlscl.design.loading import RULES
from dlscl.kernels import decode_frames
from dlscl_rtl import build_decoder
from dlscl_rtl.effective import effective_tables
from dlscl_sim.benches.stimuli import noisy_frames

TINY = {"code.length": 16, "code.payload": 4, "code.crc": "crc6", "decoder.list_size": 2, "hardware.pes": 8}
NESTED = {"decoder.retries": 3, "decoder.strategy": "prune", "decoder.nodes": "fast"}
CASES = {
    "sc": {"decoder.list_size": 1},
    "beta": {"decoder.retries": 3, "decoder.beta": np.eye(10) + 0.3, "decoder.list_size": 1},
    "nested": NESTED | {"hardware.frames": 3},
    "no retries left": NESTED | {"decoder.retries": 0},
    "unrolled": NESTED | {"hardware.architecture": "unrolled", "decoder.list_size": 1},
}
OTHER_VALUES = {
    "decoder.strategy": "prune",
    "decoder.metric": "dscf",
    "decoder.beta_clip": 2,
    "decoder.dscf_alpha": 3,
    "decoder.depth": 1,
    "decoder.node_size": 2,
    "decoder.repetition_size": 1,
    "decoder.rate1_forks": 1,
    "decoder.spc_forks": 1,
    "decoder.early_stop": True,
    "arithmetic.metric_bits": 3,
    "arithmetic.beta_fraction_bits": 2,
    "hardware.frames": 2,
    "hardware.in_order": False,
    "hardware.frames_per_unit": 2,
    "hardware.word_unit": True,
    "hardware.merge_f": True,
    "hardware.learned_tables": False,
    "hardware.mac_lanes": 1,
    "hardware.llrs_per_beat": 2,
}


def shown(design):
    return {
        f"{title}.{key}": value for title, table in effective_tables(design).items() for key, value in table.items()
    }


def results(design):
    decoded = decode_frames(design, noisy_frames(design, 200, 1.0, np.random.default_rng(0)))
    return [array.tobytes() for array in vars(decoded).values()]


def circuit(design):
    return rtlil.convert(build_decoder(design), emit_src=False)


@pytest.mark.slow
@pytest.mark.parametrize("case", CASES)
def test_keys_that_are_not_shown_change_neither_a_result_nor_the_circuit(case):
    design = load_design({}, TINY | CASES[case])
    keys = shown(design)
    idle = {key: value for key, value in OTHER_VALUES.items() if shown(load_design(design, {key: value})) == keys}
    other = load_design(effective_tables(design), idle)
    assert len(idle.keys() - keys.keys()) >= 4
    assert (results(other), circuit(other)) == (results(design), circuit(design))


@pytest.mark.slow
def test_a_key_that_is_shown_changes_a_result_or_the_circuit():
    unchecked = dict(OTHER_VALUES)  # each is tried once, as a circuit takes seconds to build
    for case in CASES.values():
        design = load_design({}, TINY | case)
        keys, decoded, built = shown(design), results(design), circuit(design)
        for key in keys.keys() & unchecked.keys():
            other = load_design(design, {key: unchecked[key]})
            if shown(other) != keys:
                assert results(other) != decoded or circuit(other) != built, key
                del unchecked[key]
    assert len(unchecked) <= 4, unchecked


@pytest.mark.parametrize("preset", preset_names())
def test_a_presets_keys_load_back(preset):
    design = load_design(preset)
    again = load_design(effective_tables(design))
    assert shown(again) == shown(design) and shown(design).keys() <= RULES.keys()
    assert again.node_limits == design.node_limits and again.numbers == design.numbers


def test_the_command_resolves_defaults_and_caps(command):
    keys = {"code.length": 16, "code.payload": 4, "code.crc": "crc6", "code.reliability": "ga", "decoder.nodes": "fast"}
    printed = command("info", "plus-l8", *(f"--set={k}={v}" for k, v in keys.items()), "--set=decoder.retries=0")[1]
    tables = tomllib.loads(printed.partition("\ncode ")[0])
    assert (tables["code"]["design_ebn0"], tables["decoder"]["node_size"], tables["hardware"]["pes"]) == (2.5, 8, 8)
    assert not {"costs", "depth", "dscf_alpha", "metric"} & tables["decoder"].keys()
    assert not {"mac_lanes", "interval", "in_order"} & tables["hardware"].keys()
    assert "LUTs and 0 block RAMs" in printed
