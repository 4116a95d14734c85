import csv
import io
import json
import shutil
from dataclasses import replace
from pathlib import Path

import pytest

import dlscl
from dlscl_sim import plot, simulate
from dlscl_sim.montecarlo.csv_files import read_csv_points

DESIGN = dlscl.load_design("paper-l1")


@pytest.mark.parametrize("name", ["=1+1", "+1", "-2+3", "@SUM(A1)", "\t=1", " =1"])
def test_a_name_stays_text_in_a_spreadsheet(name, tmp_path):
    simulate(replace(DESIGN, name=name), -1, max_frames=64, output=tmp_path / "run")
    (row,) = csv.DictReader((tmp_path / "run.csv").read_text().splitlines())
    assert (row["name"], row["ebn0_db"]) == (f"'{name}", "-1.0")
    assert json.loads((tmp_path / "run.json").read_text())["name"] == name


@pytest.mark.parametrize("preset", ["paper-l1", "plus-l1"])
def test_the_result_of_a_preset_names_no_path(preset, command):
    printed = command("simulate", preset, "--ebn0", 3, "-o", "run", "--json")[1]
    (row,) = csv.DictReader(Path("run.csv").read_text().splitlines())
    stored = json.loads(Path("run.json").read_text())
    for tables in (json.loads(printed)["design"], stored["design"], json.loads(row["design"])):
        assert "presets" not in json.dumps(tables)
        assert dlscl.load_design(tables) == dlscl.load_design(preset)


def test_simulate_overwrites_none_of_its_inputs(command):
    shutil.copy(DESIGN.decoder.beta, "beta.json")
    Path("design.csv").write_text('preset = "paper-l1"\n')
    before = {path: path.read_bytes() for path in Path().iterdir()}
    with pytest.raises(dlscl.DlsclError, match="it is the input"):
        simulate(dlscl.load_design("paper-l1", ["decoder.beta=beta.json"]), 3, output="beta")
    status, _, message = command("simulate", "design.csv", "--ebn0", 3, "-o", "./design.json")
    assert status == 2 and "it is the input" in message
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


def test_plot_overwrites_none_of_its_inputs(tmp_path):
    simulate(DESIGN, 3, output=tmp_path / "run")
    before = (tmp_path / "run.json").read_bytes()
    (tmp_path / "link.svg").symlink_to("run.json")
    with pytest.raises(dlscl.DlsclError, match="it is the input"):
        plot(tmp_path / "run.json", tmp_path / "link.svg")
    assert (tmp_path / "run.json").read_bytes() == before


def saved(rows, delimiter=",", encoding="utf-8", top="", **dialect):
    text = io.StringIO()
    csv.writer(text, delimiter=delimiter, **dialect).writerows(rows)
    return (top + text.getvalue()).encode(encoding)


def numbers_as(spell):
    return lambda rows: [rows[0], *([*map(spell, row[:12]), *row[12:]] for row in rows[1:])]


decimal_commas = numbers_as(lambda cell: cell.replace(".", ","))
grouped = numbers_as(lambda cell: f"{int(cell):,}" if cell.isdigit() else cell)
grouped_by_dots = numbers_as(lambda cell: f"{int(cell):_}".replace("_", ".") if cell.isdigit() else cell)
SAVINGS = {
    "as written": lambda rows: saved(rows, lineterminator="\n"),
    "byte-order mark": lambda rows: saved(rows, encoding="utf-8-sig", quoting=csv.QUOTE_ALL),
    "Unicode text": lambda rows: saved(rows, "\t", "utf-16"),
    "German": lambda rows: saved(grouped_by_dots(decimal_commas(rows)), ";", "cp1252", top="sep=;\r\nGröße;;\r\n"),
    "thousands": lambda rows: saved(grouped(rows)),
    "scientific": lambda rows: saved(numbers_as(lambda cell: f"{float(cell):.3E}")(rows)),
    "empty rows and a column": lambda rows: saved([part for row in rows for part in (["", *row], [""] * 17)]),
    "three columns": lambda rows: saved([[cell.upper() for cell in row[2::-1]] for row in rows]),
}


@pytest.mark.parametrize("saving", SAVINGS)
def test_a_csv_is_drawn_with_no_json_beside_it(saving, command):
    points = simulate(DESIGN, [-1.5, 3.25, 9], errors=10**6, max_frames=2000, output="run")
    Path("run.json").unlink()
    Path("run.csv").write_bytes(SAVINGS[saving](list(csv.reader(Path("run.csv").read_text().splitlines()))))
    read = [(point.ebn0_db, point.frames, point.frame_errors) for point in read_csv_points("run.csv")]
    assert read == [(point.ebn0_db, point.frames, point.frame_errors) for point in points]
    assert command("plot", "run.csv", "-o", "fer.svg")[0] == 0
    assert "Frame error rate" in Path("fer.svg").read_text()


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ("", "no frames yet"),
        ("4,1000,2", "line 2: 3 cells stand under 5"),
        ("4,5,1000,2,0,002,1", "line 2: 7 cells stand under 5"),
        ("4,1000,20,0.02,1\n4,1000,30,0.03,1", "line 3: a second row for 4 dB"),
        ("4,####,20,0.02,1", "frames must be a whole number, not '####'"),
        ("#DIV/0!,1000,20,0.02,1", "ebn0_db must be a number"),
        ("4-May,1000,20,0.02,1", "ebn0_db must be a number"),
        ("4,10,20,2,1", "impossible"),
        ("4,500.000,20,0.04,1", "20 in 500,000 frames is not the rate 0.04"),
        ("4,1000,20,0.02,2", "version 2"),
    ],
)
def test_a_damaged_csv_is_refused(rows, cause, tmp_path):
    (tmp_path / "run.csv").write_text(f"ebn0_db,frames,frame_errors,fer,version\n{rows}\n")
    with pytest.raises(dlscl.DlsclError, match=cause):
        plot(tmp_path / "run.csv", tmp_path / "fer.svg")
