"""The check that each block is exercised can fail, however pytest is run."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

CONFTEST = """
from pathlib import Path
from dlscl_rtl.logic.arbiter import Pool, RoundRobin
from dlscl_rtl.logic.queue import Queue
from dlscl_rtl.retry.argmin import Argmin
from tests.rtl.ledger import Ledger

def pytest_configure(config):
    config.pluginmanager.register(Ledger(lambda: {Argmin, Pool, Queue, RoundRobin}, Path(__file__).parent))
"""
# Only the pool is exercised. Its arbiter is never alone, the queue is never read, and the sorter's test is slow.
TESTS = """
import pytest
from dlscl_rtl.logic.arbiter import Pool
from dlscl_rtl.logic.queue import Queue
from dlscl_rtl.retry.argmin import Argmin
from tests.rtl.bench import simulate

def test_of_any_name():
    @simulate(block := Pool(2))
    async def _(bench):
        await bench.until(block.o.valid)

def test_queue():
    @simulate(block := Queue(4, 2))
    async def _(bench):
        assert not bench.get(block.o.valid)
        await bench.pulse(block.i, 3)
        assert bench.get(block.i.payload) == 3

@pytest.mark.slow
def test_argmin():
    @simulate(block := Argmin(depth=1, key=2, tag=2))
    async def _(bench):
        await bench.pulse(block.i, {})
        assert bench.get(block.found)
"""


@pytest.mark.slow
@pytest.mark.parametrize(
    ("options", "missing"),
    [
        ([], {"Argmin", "Queue", "RoundRobin"}),
        (["-n", "2", "--dist", "loadfile"], {"Argmin", "Queue", "RoundRobin"}),
        (["-k", "queue"], set()),
    ],
    ids=["one-process", "two-workers", "some-tests"],
)
def test_a_whole_run_fails_for_each_block_that_it_has_not_exercised(tmp_path, options, missing):
    (tmp_path / "conftest.py").write_text(CONFTEST)
    (tmp_path / "test_blocks.py").write_text(TESTS)
    path = os.pathsep.join([str(Path(__file__).parents[2]), *sys.path])
    command = [sys.executable, "-m", "pytest", "-o", "markers=slow", *options]
    done = subprocess.run(command, cwd=tmp_path, env=os.environ | {"PYTHONPATH": path}, capture_output=True, text=True)
    assert (done.returncode, set(re.findall(r"no quick test exercises \S+\.(\w+);", done.stdout))) == (
        bool(missing),
        missing,
    )
