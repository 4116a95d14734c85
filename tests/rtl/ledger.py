"""Fails a run of all the RTL's tests in which some block was never exercised.

A test exercises a block if it simulates that block alone, reads one of its outputs at other than its initial value,
and passes. Blocks are known by their classes, so no test needs any particular name. Only quick tests count, so the
check holds with and without `--quick`. Each test's report carries its blocks, also from an xdist worker.
"""

import importlib
import pkgutil
from functools import cache
from pathlib import Path

import pytest
from amaranth import Value
from amaranth.lib import wiring

import dlscl_rtl

_FOLDER, _PROPERTY = Path(__file__).parent, "exercised"
_SELECTING_OPTIONS = ("keyword", "markexpr", "deselect", "ignore", "ignore_glob", "lf", "stepwise", "collectonly")
_of_this_test = set()


@cache
def block_classes():
    modules = (importlib.import_module(each.name) for each in pkgutil.walk_packages(dlscl_rtl.__path__, "dlscl_rtl."))
    return {
        member
        for module in modules
        for member in vars(module).values()
        if isinstance(member, type)
        and issubclass(member, wiring.Component)
        and member.__module__ == module.__name__
        and hasattr(member, "elaborate")
    }


def name_of(block_class):
    return f"{block_class.__module__}.{block_class.__qualname__}"


def note_simulation(block, active):
    """`active` are the values that the test has read at other than their initial ones."""
    if isinstance(block, wiring.Component):
        outputs = {
            id(Value.cast(port)) for _, member, port in block.signature.flatten(block) if member.flow is wiring.Out
        }
        if any(id(signal) in outputs for value in active for signal in value._rhs_signals()):
            _of_this_test.add(name_of(type(block)))


class Ledger:
    """The pytest plugin. `blocks` gives the classes that the tests in `folder` must exercise."""

    def __init__(self, blocks=block_classes, folder=_FOLDER):
        self._blocks, self._folder, self._exercised, self._missing = blocks, folder, set(), []

    @pytest.hookimpl(wrapper=True)
    def pytest_runtest_call(self, item):
        _of_this_test.clear()
        result = yield  # it raises if the test fails
        if _of_this_test and not item.get_closest_marker("slow"):
            item.user_properties.append((_PROPERTY, sorted(_of_this_test)))
        return result

    def pytest_runtest_logreport(self, report):
        self._exercised.update(dict(report.user_properties).get(_PROPERTY, ()))

    def pytest_sessionfinish(self, session):
        if session.exitstatus == pytest.ExitCode.OK and self._has_seen_all(session.config):
            self._missing = sorted(set(map(name_of, self._blocks())) - self._exercised)
        if self._missing:
            session.exitstatus = pytest.ExitCode.TESTS_FAILED

    def pytest_terminal_summary(self, terminalreporter):
        for name in self._missing:
            terminalreporter.line(f"FAILED: no quick test exercises {name}; see tests/rtl/ledger.py", red=True)

    def _has_seen_all(self, config):
        is_worker = hasattr(config, "workerinput")
        is_selection = any(config.getoption(name, None) for name in _SELECTING_OPTIONS)
        places = (Path(config.invocation_params.dir, argument).resolve() for argument in config.args)
        return not is_worker and not is_selection and any(map(self._folder.resolve().is_relative_to, places))
