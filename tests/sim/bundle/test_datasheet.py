"""The datasheet describes the build that it comes with."""

import re

import pytest

from dlscl import load_design
from dlscl_rtl.architecture import architecture_of
from dlscl_sim import verify
from dlscl_sim.bundle.rendering import render_files
from tests.rtl.designs import design


def datasheet(made):
    return render_files(made, {})["dlscl_decoder.md"].decode()


def row(text, start):
    (line,) = (line for line in text.splitlines() if line.startswith(f"| {start} |"))
    return line


@pytest.mark.parametrize(
    ("keys", "has_tables"),
    [
        ({"retries": 2}, True),
        ({"retries": 2, "strategy": "prune"}, True),
        ({"retries": 2, "strategy": "prune", "learned_tables": False}, False),
        ({"retries": 0}, False),
    ],
)
def test_table_registers_are_listed_only_if_the_build_has_them(keys, has_tables):
    text = datasheet(design(nr="uci", **keys))
    assert ("directory" in text, "no RAM for learned tables" in text) == (has_tables, not has_tables)
    assert "`setups`" in text


@pytest.mark.parametrize("keys", [{}, {"nr": "uci"}], ids=["fixed", "5G"])
def test_the_guard_and_its_ports_are_described_only_if_it_is_built(keys):
    text = datasheet(design(guard=True, **keys))
    assert "passed the CRC and the guard" in row(text, "0 | `crc_ok`")
    assert "1/16 bit, two's complement" in row(text, "`guard_margin`")
    assert "1/16 bit, unsigned" in row(text, "`guard_gap`")
    assert "see its comment" not in text
    assert "guard" not in datasheet(design(guard=False, **keys)).partition("## Design")[0]


def test_an_exact_latency_is_one_number_and_is_the_rtls(small_design):
    made = load_design(small_design)
    measured = verify(made, frames=1).cycles["first_attempt"]
    assert row(datasheet(made), "Latency with no retry").endswith(f"| {measured} |")


def test_two_segments_in_flight_get_bounds():
    made = load_design("nr-plus", {"code.payload": 360, "code.coded": 1088})
    text, timing = datasheet(made), architecture_of(made).timing
    least, most = map(int, re.findall(r"\d+", row(text, "Latency with no retry")))
    assert (least, most) == (timing.first_attempt, timing.latency([], passed=True, slowest=True))
    assert least < most and "wait for each other" in text
