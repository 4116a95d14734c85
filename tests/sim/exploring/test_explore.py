"""The search on a tiny code, with a smaller space than the real one."""

import json
from dataclasses import replace
from pathlib import Path

import pytest

from dlscl import DlsclError, DlsclWarning, load_design
from dlscl.link import PLAIN
from dlscl_rtl import describe
from dlscl_rtl.area.estimate import estimate_area
from dlscl_sim import explore, simulate, verify
from dlscl_sim.exploring import search, space
from dlscl_sim.exploring.choosing import PREFERENCES, front_of, is_as_good
from dlscl_sim.exploring.rating import Tradeoff, cycles_under, load_at

CODE = {"code": {"length": 32, "payload": 12, "crc": "crc11"}}
OPTIONS = {"luts": 4000, "fer": 1e-2, "errors": 50}


@pytest.fixture(scope="module", autouse=True)
def small_space():
    areas = {}

    def remembered(design):
        if design not in areas:
            areas[design] = estimate_area(design)
        return areas[design]

    with pytest.MonkeyPatch.context() as patch:
        for name, values in {"LIST_SIZES": (1, 2, 8), "PES": (4,), "FRAMES": (1, 4), "UNROLLED_NODES": (4,)}.items():
            patch.setattr(space, name, values)
        patch.setattr(search, "RETRIES", (space.NO_RETRIES, space.Retries("flip", 8), space.Retries("prune", 8)))
        patch.setattr(search, "estimate_area", remembered)
        yield


@pytest.fixture(scope="module")
def found():
    return explore(CODE, **OPTIONS)


def test_each_tradeoff_fits_and_reaches_the_fer_where_it_says(found):
    designs = [each.design for each in found.tradeoffs]
    assert {design.hardware.architecture for design in designs} == {"core", "unrolled"}
    assert any(design.decoder.retries for design in designs) and found.chosen in found.tradeoffs
    for each in found.tradeoffs:
        assert each.luts == describe(each.design)["estimate"]["luts"] <= OPTIONS["luts"]
        assert simulate(each.design, each.ebn0_db, errors=400, seed=9)[0].fer == pytest.approx(1e-2, rel=0.4)


def test_the_shortcuts_of_the_search_lose_nothing(found, monkeypatch):
    monkeypatch.setattr(space.Shape, "is_within", lambda *_: False)
    monkeypatch.setattr(search, "is_as_good", lambda *_: False)
    thorough = explore(CODE, **OPTIONS)
    assert all(any(is_as_good(kept, each) for kept in found.tradeoffs) for each in thorough.tradeoffs)


def test_a_pipeline_is_found_that_would_be_too_large_if_folded_further(monkeypatch):
    monkeypatch.setattr(space, "LIST_SIZES", ())
    monkeypatch.setattr(search, "RETRIES", (space.NO_RETRIES,))
    (only,) = explore("paper-l1", luts=7000, fer=0.1, errors=20).tradeoffs
    assert only.design.hardware.interval == 4
    assert estimate_area(load_design(only.design, {"hardware.interval": 16})).luts > 7000


@pytest.mark.parametrize("keys", [{}, {"hardware.frames": 4}, {"hardware.architecture": "unrolled"}])
def test_the_estimated_cycles_are_near_the_rtls(keys):
    retries = {"list_size": 1, "retries": 8, "strategy": "prune", "nodes": "fast"}
    design = load_design(CODE | {"decoder": retries, "hardware": {"pes": 4}}, keys)
    cycles = cycles_under(design, load_at(design, 4.0, PLAIN, 0))
    measured = verify(design, ebn0_db=4.0, frames=400).cycles
    assert measured["sustained"] > 1.15 * measured["frame_interval"]
    assert cycles.sustained == pytest.approx(measured["sustained"], rel=0.2)


def test_the_command_writes_a_design_that_is_the_chosen_one(found, command):
    Path("mine.toml").write_text('[code]\nlength = 32\npayload = 12\ncrc = "crc11"')
    words = "explore", "mine.toml", *(f"--{name}={value}" for name, value in OPTIONS.items())
    status, out, err = command(*words, "--json")
    report = json.loads(out)
    assert status == 0 and "measuring error rates" in err and report["chosen"] == found.chosen.to_dict()
    assert describe(report["output"])["effective"] == report["chosen"]["design"]
    assert Path("build/mine-explored.png").read_bytes().startswith(b"\x89PNG")
    marked = [line for line in command(*words, "--prefer", "throughput")[1].splitlines() if line.startswith("*")]
    assert len(marked) == 1 and "unrolled" in marked[0]
    for wrong, message in (("-o=mine.toml", "is the input"), ("--plot=a.bmp", ".png"), ("-o=a.png", "--plot")):
        status, _, err = command(*words, wrong)
        assert status == 2 and message in err and "sizing" not in err


def test_limits_hold(found):
    worst = found.chosen.worst_latency_us / 2
    limited = explore(CODE, **OPTIONS, max_latency_us=worst, brams=0, min_mbps=15).tradeoffs
    assert all(each.worst_latency_us <= worst and not each.brams and each.throughput_mbps >= 15 for each in limited)


def test_a_table_of_another_code_is_left_out():
    with pytest.warns(DlsclWarning, match="exploring without decoder.beta"):
        assert space.starting_point(load_design("paper-l8", {"code.payload": 40})).decoder.beta is None


@pytest.mark.parametrize(
    ("code", "options", "message"),
    [
        (CODE, {"luts": 100}, "the smallest takes about"),
        (CODE, {"max_ebn0_db": 0}, r"need \d\.\d\d dB"),
        (CODE, {"fer": 0}, "target FER"),
        (CODE, {"min_mbps": float("nan")}, "numbers from 0 up"),
        (CODE, {"prefer": "area"}, "one of balanced"),
    ],
)
def test_what_cannot_be_explored(code, options, message):
    with pytest.raises(DlsclError, match=message):
        explore(code, **OPTIONS | options)


def test_the_front_and_the_preferences():
    names = "ebn0_db", "throughput_mbps", "mean_latency_us", "luts"
    blank = Tradeoff(**dict.fromkeys(Tradeoff.__dataclass_fields__, 0))
    rows = [
        (4.0, 10, 5, 900),
        (4.2, 50, 5, 900),
        (4.21, 52, 5, 950),
        (4.5, 40, 6, 100),
        (5, 20, 1, 900),
        (6, 99, 2, 900),
    ]
    best, near, _, _, prompt, fast = found = [replace(blank, **dict(zip(names, row, strict=True))) for row in rows]
    front = front_of(found)
    assert front == [best, near, prompt, fast]
    assert [choose(front) for choose in PREFERENCES.values()] == [near, best, fast, prompt]
