"""A key that the user sets, and that has no effect, gets a warning."""

import warnings
from pathlib import Path

import pytest
import tomli_w

from dlscl import DlsclWarning, load_design, preset_names
from dlscl.design.loading import load_for_training
from dlscl_rtl.effective import effective_tables

pytestmark = pytest.mark.filterwarnings("error::dlscl.DlsclWarning")
STORED = Path(__file__).parents[2] / "released" / "stored"


def warned_keys(*arguments, load=load_design):
    with warnings.catch_warnings(record=True, action="always") as caught:
        load(*arguments)
    return [str(each.message).partition(" has no effect: ")[0] for each in caught]


@pytest.mark.parametrize(
    ("preset", "overrides"),
    [
        ("paper-l1", "decoder.metric=dscf decoder.depth=2"),
        ("plus-l2", "decoder.metric=dscf"),
        ("plus-l2", "decoder.beta=preset:paper-l2"),
        ("plus-l2", "decoder.dscf_alpha=0.3"),
        ("paper-l1", "decoder.costs=preset:plus-l1"),
        ("paper-l1", "decoder.dscf_alpha=0.5"),
        ("paper-l1", "decoder.metric=llr decoder.beta_clip=9"),
        ("paper-l1", "decoder.retries=0 decoder.strategy=prune"),
        ("paper-l8", "decoder.node_size=8"),
        ("fast-1024-l1", "decoder.spc_forks=2"),
        ("nr-l2", "decoder.early_stop=true"),
        ("paper-l1", "arithmetic.kind=float arithmetic.llr_bits=9"),
        ("plus-l2", "arithmetic.beta_fraction_bits=4"),
        ("paper-l1", "code.coded=128 code.rate_matching=puncture"),
        ("paper-l1", "hardware.in_order=false"),
        ("fast-l8", "hardware.frames=4 hardware.word_unit=true"),
        ("fast-l8", "hardware.merge_f=true"),
        ("nr-plus", "hardware.merge_f=true"),
        ("plus-l2", "hardware.mac_lanes=2"),
        ("plus-l2", "hardware.learned_tables=false"),
        ("unrolled-sc", "hardware.frames=2"),
    ],
)
def test_only_the_idle_key_is_named(preset, overrides):
    *others, idle = overrides.split()
    key = idle.partition("=")[0]
    assert warned_keys(preset, [*others, idle]) == [key]
    with warnings.catch_warnings(action="ignore"):
        title, name = key.split(".")
        assert name not in effective_tables(load_design(preset, [*others, idle])).get(title, {})


def test_files_and_dictionaries_answer_for_their_own_keys(tmp_path):
    tables = {"preset": "paper-l1", "decoder": {"strategy": "prune", "depth": 2, "metric": "dscf"}}
    (tmp_path / "own.toml").write_text(tomli_w.dumps(tables))
    for source in (tables, tmp_path / "own.toml"):
        assert warned_keys(source) == warned_keys(source, ["decoder.retries=0"]) == ["decoder.metric"]
        assert warned_keys(source, ["decoder.metric="]) == []


def test_the_warning_points_at_the_caller():
    with pytest.warns(DlsclWarning, match='decoder.depth has no effect: .* need "prune"') as caught:
        load_design("paper-l1", {"decoder.depth": 2})
    assert caught[0].filename == __file__


@pytest.mark.parametrize("preset", preset_names())
def test_what_dlscl_wrote_gives_no_warning(preset):
    design = load_design(preset, ["decoder.retries=0"])
    assert load_design(design.to_dict()) == design
    assert warned_keys(effective_tables(load_design(preset))) == warned_keys(effective_tables(design)) == []


def test_a_bundle_of_the_first_release_gives_no_warning():
    assert warned_keys(STORED / "bundle" / "rx.toml") == []


def test_training_reads_the_keys_of_the_table_that_it_makes():
    overrides = ["decoder.beta_clip=9", "arithmetic.beta_fraction_bits=6", "hardware.mac_lanes=2", "decoder.depth=2"]
    assert len(warned_keys({}, overrides)) == 4
    assert warned_keys({}, overrides, load=load_for_training) == ["decoder.depth"]


@pytest.mark.parametrize("words", [["info"], ["encode", "bits.txt"], ["generate", "-o", "ip"]], ids=lambda w: w[0])
def test_commands_warn_once(command, small_design, words):
    Path("bits.txt").write_text("0" * 10)
    with warnings.catch_warnings(action="always"):
        status, _, err = command(words[0], small_design, *words[1:], "--set", "decoder.depth=2")
    assert status == 0 and err.count("dlscl: warning: decoder.depth has no effect") == err.count("warning") == 1
