import json
import pickle
import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from dlscl.codes.nr.tables import order_5g
from dlscl.design.loading import RULES, load_design, preset_names, preset_summary
from dlscl.errors import DlsclError, DlsclWarning

TEXT = '# Größe\n[code]\nlength = 64\npayload = 20\ncrc = "crc11"\n\n[decoder]\nnodes = "fast"\n'
UCI = {"code": {"nr": "uci", "payload": 100, "coded": 400}}
DCI = {"code": {"nr": "dci", "payload": 40, "coded": 216, "rnti": 7}}


def saved(folder, content, name="my design.toml"):
    folder.mkdir(exist_ok=True)
    (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
    return folder / name


@pytest.mark.parametrize(
    "content",
    [
        TEXT.encode("utf-8-sig"),
        TEXT.replace("\n", "\r\n").encode("utf-16"),
        TEXT.encode("cp1252"),
        TEXT.upper(),
        TEXT.replace(" ", "\xa0"),
        "format = 1\n" + TEXT.replace("64", '"64"').replace("20", "20.0").replace('"crc11"', "0xE21"),
    ],
)
def test_files_as_people_save_them(tmp_path, content):
    expected = load_design({"code": {"length": 64, "payload": 20, "crc": "crc11"}, "decoder": {"nodes": "fast"}})
    assert load_design(saved(tmp_path, content)) == expected


@pytest.mark.parametrize("path", ['"tables/new.txt"', r'"tables\new.txt"', r'"tables\\new.txt"', r"'.\tables\new.txt'"])
def test_paths_start_from_the_design_file(tmp_path, path):
    order = saved(tmp_path / "tables", " ".join(map(str, order_5g(128))), "new.txt")
    design = load_design(saved(tmp_path, f"[code]\nreliability = {path}  # mine\n"))
    assert Path(design.code.reliability) == order
    assert np.array_equal(design.polar.information, load_design({}).polar.information)


def test_overrides_beat_the_file_which_beats_its_preset(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    path = saved(tmp_path / "designs", 'preset = "Paper-L2"\n[decoder]\nretries = 3\ndepth = 5\nnodes = "fast"\n')
    overrides = ["decoder.retries = 0x2", "Decoder.Nodes=", "decoder.beta=007", "arithmetic.kind='FLOAT'"]
    design = load_design(path, overrides)
    assert (design.name, design.arithmetic.kind) == ("my design", "float")
    decoder = design.decoder
    assert (decoder.list_size, decoder.retries, decoder.depth, decoder.nodes) == (2, 2, 5, "leaf")
    assert decoder.beta == str(tmp_path / "007")


@pytest.mark.parametrize("source", [*preset_names(), UCI, DCI, {"code": {"nr": "bch"}}, {"code": {"length": 2048}}])
def test_a_design_survives_a_dictionary_a_pickle_and_replace(source):
    design = load_design(source)
    assert load_design(json.loads(json.dumps(design.to_dict()))) == design
    copy = pickle.loads(pickle.dumps(design))
    assert copy == design and hash(copy) == hash(design)
    assert np.array_equal(copy.polar.information, design.polar.information)
    changed = replace(design, code=replace(design.code), decoder=replace(design.decoder, list_size=3))
    assert changed.decoder.list_size == 3 and changed.code == design.code


def test_every_preset_has_a_summary():
    assert preset_summary("PAPER-L1").startswith("The paper's decoder")
    assert all(re.match(r"\w+.* \w+", preset_summary(name)) for name in preset_names())


@pytest.mark.parametrize(
    ("source", "overrides", "expected"),
    [
        (UCI, ["code.nr=BCH"], (32, 864, 512, 0)),
        (DCI, ["code.nr=bch"], (32, 864, 512, 0)),
        (DCI, ["code.nr=uci"], (40, 216, 256, 0)),
        (UCI, ["code.nr=dci", "code.rnti=0x4601"], (100, 400, 512, 0x4601)),
        (DCI, ["code.nr=none"], (40, 128, 128, 0)),
        ("paper-l1", ["code.nr=bch"], (32, 864, 512, 0)),
        ("paper-l1", ["code.coded=300", "code.nr=uci"], (64, 300, 512, 0)),
    ],
)
def test_switching_the_channel(source, overrides, expected):
    design = load_design(source, overrides)
    assert (design.scheme.payload_bits, design.scheme.coded_bits, design.polar.length, design.code.rnti) == expected


@pytest.mark.parametrize(
    ("source", "overrides", "message"),
    [
        ("paper-14", [], "did you mean paper-l4"),
        ("absent.toml", [], "cannot read absent.toml"),
        ({"preset": "paperl8"}, [], "did you mean paper-l8"),
        ({"decodr": {}}, [], "did you mean decoder"),
        ({"decoder": 3}, [], "must be a table"),
        ({"format": 2}, [], "reads format 1"),
        ({"code": {"preset": "paper-l1"}}, [], "top of a design file"),
        ({"code": {"length": 64, "Length": 32}}, [], "set twice"),
        ({"code": {"pes": 4}}, [], "did you mean hardware.pes"),
        ({"decoder": {"retries": True}}, [], "whole number from 0 to 255, not True"),
        ({"decoder": {"retries": [1]}}, [], "whole number"),
        ({}, ["retries=1"], "did you mean decoder.retries"),
        ({}, ["decoder.listsize=1"], "did you mean decoder.list_size"),
        ({}, ["decoder.retries"], "table.key=value"),
        ({}, ["decoder.retries=1.5"], "whole number"),
        ({}, ["decoder.list_size=129"], "from 1 to 128"),
        ({}, ["decoder.dscf_alpha=nan"], "a number from"),
        ({}, ["decoder.beta_clip=" + "9" * 400], "a number from"),
        ({}, ["decoder.nodes=quick"], "'leaf' or 'fast'"),
        ({}, ["code.length=100"], "power of two"),
        ({}, ["code.length=131072"], "8 to 65536"),
        ({}, ["code.payload=105"], "do not fit"),
        ({}, ["code.crc=crc12"], "must be one of"),
        ({}, ["code.crc=11"], 'write "crc11"'),
        ({}, ["code.crc=0x1021"], "lacks its leading term"),
        ({}, ["code.crc=none", "decoder.retries=1"], "need a CRC"),
        ({}, ["code.length=2048", "code.reliability=5G"], "ends at N = 1024"),
        ({}, ["arithmetic.llr_bits=5"], "at least arithmetic.channel_bits"),
        ({}, ["hardware.name=module"], "keyword"),
        ({}, ["hardware.name=logic"], "keyword"),
        ({}, ["hardware.name=a; endmodule"], "letters, digits"),
        ({}, ["code.rate_matching=repeat"], "code.rate_matching does not apply"),
        ({}, ["code.design_ebn0=3"], "code.design_ebn0 does not apply"),
        ({}, ["code.index_base=1"], "code.index_base does not apply"),
        ({}, ["code.frozen=f.txt", "code.reliability=ga"], "code.reliability does not apply"),
        ({}, ["code.nr=uci"], "needs code.coded"),
        (UCI, ["code.length=128"], "code.length does not apply"),
        (UCI, ["code.crc=crc24c"], "code.crc does not apply"),
        (UCI, ["code.rnti=1"], "code.rnti does not apply"),
        (UCI, ["code.nr=bch", "code.payload=40"], "A = 32"),
        ({"code": {"nr": "bch", "length": 512}}, [], "code.length does not apply"),
    ],
)
def test_errors(source, overrides, message):
    with pytest.raises(DlsclError, match=message):
        load_design(source, overrides)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("[code]\ncrc = crc16\n", "line 2.*crc = crc16.*quotes"),
        ("[code]\nlenght = 64\n", "did you mean code.length"),
        ('[decoder]\nbeta = "é.npy"\n'.encode("cp1252"), "line 2.*UTF-8"),
        (b"\x93NUMPY\1\0v\0", "not a text file"),
        ("", "sets no key"),
    ],
)
def test_errors_name_the_file(tmp_path, content, message):
    with pytest.raises(DlsclError, match=rf"my design\.toml.*{message}"):
        load_design(saved(tmp_path, content))


def test_a_frozen_set_must_leave_room_for_the_payload(tmp_path):
    code = {"length": 8, "payload": 4, "crc": "none", "frozen": saved(tmp_path, "1 2 3 5", "f.txt")}
    assert load_design({"code": code}).polar.information.tolist() == [3, 5, 6, 7]
    assert load_design({"code": code}, ["code.reliability=5g", "code.payload=1"]).polar.information.tolist() == [7]
    with pytest.raises(DlsclError, match=r"leaves 4.*need 5"):
        load_design({"code": code}, ["code.payload=5"])


def test_ranks_in_place_of_positions_are_noticed(tmp_path):
    path = saved(tmp_path, " ".join(map(str, np.argsort(order_5g(128)))), "ranks.txt")
    with pytest.warns(DlsclWarning, match="not ranks"):
        load_design({"code": {"reliability": path}})


def test_the_manual_lists_every_key():
    manual = (Path(__file__).parents[3] / "docs/design.md").read_text(encoding="utf-8")
    for table, key in (name.split(".") for name in RULES):
        section = manual.partition(f"## `[{table}]`")[2].partition("\n## ")[0]
        assert f"| `{key}` |" in section, f"{table}.{key}"
