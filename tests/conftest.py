import os
import re
import shutil
from collections import Counter
from pathlib import Path

import pytest
from hypothesis import settings

from dlscl_cli.main import main
from dlscl_sim.benches.verilator import find_verilator
from tests.rtl.ledger import Ledger

ROOT = Path(__file__).parent.parent

# Tests in these places are slow, or need PyTorch, Dask, a C++ build or the synthesis tools. A single test elsewhere
# is named below, uses one of the fixtures below, or has `@pytest.mark.slow`.
SLOW_PLACES = [
    "model/decoding/test_against_textbook.py",
    "model/design/test_learned.py",
    "model/kernels",
    "model/training",
    "released/test_results.py",
    "rtl/test_verilog.py",
    "scripts",
    "sim/benches",
    "sim/bundle",
    "sim/exploring",
    "sim/montecarlo/test_cluster.py",
    "sim/montecarlo/test_false_passes.py",
    "sim/plots",
    "sim/synthesis",
    "test_wheel.py",
]
SLOW_TESTS = {
    "test_a_bundle_is_rebuilt_in_place_only_if_its_design_loses_nothing",
    "test_a_csv_is_drawn_with_no_json_beside_it",
    "test_a_sweep_finds_coarse_words_worse",
    "test_a_sweep_moves_the_input_with_the_channel",
    "test_a_wide_input_is_rounded_twice",
    "test_about_eight_of_all_words_have_a_margin",
    "test_clean_frames_pass_at_any_amplitude",
    "test_every_input_is_driven",
    "test_front_end_takes_the_cycles_of_its_model",
    "test_gaussian_approximation_picks_the_channels_that_sampling_finds_best",
    "test_json_keys",
    "test_long_nodes_in_fixed_point_lose_few_frames",
    "test_memory_does_not_grow_with_the_file",
    "test_no_more_false_passes_than_a_plain_list_of_8",
    "test_noiseless_round_trip",
    "test_nr_decoder_names_the_rnti_and_stops_early_on_noise",
    "test_ports",
    "test_retries_mend_frames_and_change_no_others",
    "test_similar_magnitudes_admit_no_more_words",
    "test_training_may_renew_the_table_of_an_earlier_run",
    "test_verify_warns_though_it_reads_only_some_frames",
}
SLOW_FIXTURES = {"icarus", "shared_data"}

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


def is_slow_place(path):
    return any(path.is_relative_to(ROOT / "tests" / place) for place in SLOW_PLACES)


def pytest_addoption(parser):
    parser.addoption("--quick", action="store_true", help="leave out the slow tests")


def pytest_configure(config):
    config.pluginmanager.register(Ledger())


def pytest_ignore_collect(collection_path, config):
    """A slow file is not even imported, as it may import a package that `make quick` does not install."""
    return (config.getoption("quick") and is_slow_place(collection_path)) or None


@pytest.hookimpl(tryfirst=True)  # before `-m` selects
def pytest_collection_modifyitems(config, items):
    for item in items:
        if is_slow_place(item.path) or item.originalname in SLOW_TESTS or SLOW_FIXTURES.intersection(item.fixturenames):
            item.add_marker(pytest.mark.slow)
    if config.getoption("quick"):
        config.hook.pytest_deselected(items=[item for item in items if item.get_closest_marker("slow")])
        items[:] = [item for item in items if not item.get_closest_marker("slow")]


@pytest.fixture(scope="session")
def shared_data():
    """Other people's vectors and curves, which the repository does not hold."""
    folder = ROOT.parent / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("the outside test data is not at ../shared/data")
    return folder


@pytest.fixture
def command(capsys, tmp_path, monkeypatch):
    """Runs `dlscl` in an empty folder. Returns the exit code, standard output and standard error."""
    monkeypatch.chdir(tmp_path)

    def run(*words):
        status = main([str(word) for word in words])
        out, err = capsys.readouterr()
        return status, out, re.sub(r"(?m)^compiling the kernels.*\n", "", err)  # no test may depend on a warm cache

    return run


@pytest.fixture(scope="session")
def small_design(tmp_path_factory):
    """A design file whose RTL builds in seconds. Tests that share it share that build."""
    path = tmp_path_factory.mktemp("design") / "small.toml"
    path.write_text(
        '[code]\nlength = 32\npayload = 10\ncrc = "crc6"\n'
        '[decoder]\nlist_size = 2\nretries = 3\nnodes = "fast"\n[hardware]\npes = 4\n'
    )
    return path


@pytest.fixture(scope="session")
def icarus():
    """For tests that need Icarus Verilog. CI sets DLSCL_REQUIRE_ICARUS, so that they cannot be skipped there."""
    if not shutil.which("iverilog"):
        (pytest.fail if os.environ.get("DLSCL_REQUIRE_ICARUS") else pytest.skip)("Icarus Verilog is not installed")


@pytest.fixture
def lint(tmp_path):
    """Runs `verilator --lint-only -Wall` on a text, and counts its warnings by rule. An error raises DlsclError."""

    def run(text, *options):
        (tmp_path / "design.v").write_text(text)
        find_verilator().run(["--lint-only", "-Wall", "-Wno-fatal", *options, "design.v"], tmp_path / "lint.log")
        return Counter(re.findall(r"^%Warning-(\w+)", (tmp_path / "lint.log").read_text(), flags=re.MULTILINE))

    return run
