"""A stored design finds a preset's β or costs on any machine."""

import json

import pytest

from dlscl import DlsclError, load_design, preset_names
from dlscl.design.loading import PRESETS, portable_tables


@pytest.mark.parametrize("name", preset_names())
def test_portable_tables_hold_no_path_and_load_back(name):
    design = load_design(name)
    stored = json.dumps(portable_tables(design))
    assert "/" not in stored and load_design(json.loads(stored)) == design


def test_a_users_own_file_keeps_its_path(tmp_path):
    own = tmp_path / "dlscl/design/presets/paper-l4.beta.json"
    own.parent.mkdir(parents=True)
    own.write_bytes((PRESETS / "paper-l1.beta.json").read_bytes())
    assert portable_tables(load_design("paper-l4", {"decoder.beta": own}))["decoder"]["beta"] == str(own)


@pytest.mark.parametrize(
    "folder", ["/gone/lib/python3.11/site-packages/dlscl/design/presets/", "C:\\env\\dlscl\\design\\presets\\"]
)
def test_the_path_of_another_installation(folder):
    assert load_design("paper-l4", {"decoder.beta": f"{folder}paper-l4.beta.json"}) == load_design("paper-l4")
    assert load_design("plus-l1", {"decoder.costs": f"{folder}plus-l1.costs.json"}) == load_design("plus-l1")


def test_a_missing_file_elsewhere_is_not_replaced():
    with pytest.raises(DlsclError, match="cannot read /gone/paper-l4"):
        _ = load_design("paper-l4", {"decoder.beta": "/gone/paper-l4.beta.json"}).beta


def test_a_preset_that_ships_no_such_file():
    with pytest.raises(DlsclError, match=r"no preset 'plus-l1' ships.*paper-l1"):
        load_design("paper-l1", ["decoder.beta=preset:plus-l1"])
