"""A cache that is damaged or full costs time, and nothing else."""

import errno
import logging
import sys
from pathlib import Path

import numpy as np
import pytest

from dlscl.errors import DlsclError, DlsclWarning
from dlscl.kernels import caching, compiling
from dlscl.kernels.workers import source_digest
from dlscl_cli.main import main
from dlscl_sim.cache import cached
from dlscl_sim.programs import run_checked, run_logged

DAMAGE = {
    "empty": lambda content: b"",
    "cut short": lambda content: content[: len(content) // 2],
    "one wrong byte": lambda content: content[:-200] + bytes([content[-200] ^ 1]) + content[-199:],
}


def first(values):
    return values[0] + 1


def no_room(*_):
    raise OSError(errno.ENOSPC, "No space left on device")


@pytest.fixture
def compiles(tmp_path, monkeypatch, caplog):
    """Calls a kernel as a new process would, and says whether it had to be compiled."""
    monkeypatch.setattr(compiling, "_FOLDER", tmp_path)
    caplog.set_level(logging.INFO, "dlscl.compiling")

    def call(value=1):
        caplog.clear()
        assert compiling.kernel(first)(np.array([value])) == value + 1
        return "compiling the kernels" in caplog.text

    return call


@pytest.mark.parametrize(
    ("suffix", "damage"), [("nbi", "empty"), ("nbi", "cut short"), *(("nbc", damage) for damage in DAMAGE)]
)
def test_a_damaged_kernel_is_compiled_again(compiles, tmp_path, suffix, damage):
    assert compiles()
    (path,) = tmp_path.rglob(f"*.{suffix}")
    path.write_bytes(DAMAGE[damage](path.read_bytes()))
    assert compiles() and not compiles()


def test_a_full_disk_leaves_no_entry_that_names_another_variant(compiles, tmp_path, monkeypatch):
    assert compiles(1)
    next(tmp_path.rglob("*.nbi")).unlink()
    monkeypatch.setattr(caching._CheckedFiles, "_save_data", no_room)
    assert compiles(0.5) and compiles(0.5)


def test_a_command_says_once_that_it_compiles(compiles, monkeypatch, capsys):
    monkeypatch.setattr("dlscl_cli.commands.info.run", lambda args: compiles(1) & compiles(0.5) & 0)
    for lines in (1, 0):
        assert main(["info"]) == 0
        assert capsys.readouterr().err.count("compiling the kernels") == lines


@pytest.mark.parametrize(("error", "status"), [(MemoryError, 2), (KeyError, 3)])
def test_no_failure_has_the_exit_code_of_a_mismatch(command, monkeypatch, error, status):
    def run(args):
        raise error

    monkeypatch.setattr("dlscl_cli.commands.info.run", run)
    assert command("info")[0] == status


@pytest.fixture
def builds(tmp_path, monkeypatch):
    monkeypatch.setenv("DLSCL_CACHE", str(tmp_path / "cache"))
    folders = []

    def build(folder):
        folders.append(folder)
        (folder / "program").write_bytes(bytes(1000))
        (folder / "program").chmod(0o755)

    return folders, build


@pytest.mark.parametrize(
    "spoil",
    [
        *(lambda path, damage=damage: path.write_bytes(damage(path.read_bytes())) for damage in DAMAGE.values()),
        Path.unlink,
        lambda path: path.chmod(0o644),
        lambda path: path.with_name(".finished").write_text(""),
    ],
)
def test_a_damaged_build_is_made_again(builds, spoil):
    folders, build = builds
    spoil(cached("tool", ["a"], build) / "program")
    for _ in range(2):
        assert (cached("tool", ["a"], build) / "program").read_bytes() == bytes(1000)
    assert len(folders) == 2


def test_a_build_goes_elsewhere_if_the_cache_is_full(builds, tmp_path):
    folders, build = builds

    def filling(folder):
        """As a compiler does, it deletes its output and says why."""
        if folder.is_relative_to(tmp_path):
            run_checked("g++", [sys.executable, "-c", "open('/dev/full', 'wb', 0).write(b'0')"], folder / "log")
        build(folder)

    if not Path("/dev/full").exists():
        pytest.skip("this system has no /dev/full")
    with pytest.warns(DlsclWarning, match="No space left on device. This run goes on without it"):
        folder = cached("tool", [str(tmp_path)], filling)
    assert (folder / "program").exists() and cached("tool", [str(tmp_path)], filling) == folder and len(folders) == 1
    assert [path.suffix for path in (tmp_path / "cache" / "tool").iterdir()] in ([], [".lock"])


def test_a_build_goes_elsewhere_if_the_cache_is_no_folder(builds, tmp_path):
    (tmp_path / "cache").touch()
    with pytest.warns(DlsclWarning, match="cannot use the cache"):
        assert (cached("tool", [str(tmp_path)], builds[1]) / "program").exists()


def test_a_program_that_is_killed_has_found_no_fault(tmp_path):
    with pytest.raises(DlsclError, match="was killed"):
        run_logged([sys.executable, "-c", "import signal; signal.raise_signal(signal.SIGKILL)"], tmp_path / "log")


def test_the_digest_for_a_cluster_covers_every_source_but_no_line_ending(tmp_path):
    names = ["kernels/tree.py", "codes/crc.py", "codes/nr/reliability.txt", "decoding/guard.py", "link.py"]
    for name in names:
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_bytes(b"1\n")
    same = source_digest(tmp_path)
    for name in names:
        (tmp_path / name).write_bytes(b"2\n")
        assert source_digest(tmp_path) != same
        (tmp_path / name).write_bytes(b"1\r\n")
        assert source_digest(tmp_path) == same
