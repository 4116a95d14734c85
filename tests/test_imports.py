"""Imports point only up the list model, rtl, sim, cli, and the parts of a package import one another in no cycle."""

import ast
from collections import defaultdict
from functools import cache
from graphlib import CycleError, TopologicalSorter
from importlib.util import resolve_name
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
PACKAGES = ["model/dlscl", "rtl/dlscl_rtl", "sim/dlscl_sim", "cli/dlscl_cli"]


@cache
def parsed(path):
    return list(ast.walk(ast.parse(path.read_text(encoding="utf-8"))))


def imports(package):
    """Each file of the package with each dotted name that it imports, in a function or for type checking too."""
    files = sorted(package.rglob("*.py"))
    assert files
    for path in files:
        for node in parsed(path):
            if isinstance(node, ast.Import):
                yield from ((path, alias.name) for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                here = ".".join(path.relative_to(package.parent).parts[:-1])
                module = resolve_name("." * node.level + (node.module or ""), here)
                yield from ((path, f"{module}.{alias.name}") for alias in node.names)


def importers(package, forbidden):
    """The package's files that import one of the `forbidden` packages."""
    found = (path for path, name in imports(ROOT / package) if name.partition(".")[0] in forbidden)
    return {path.relative_to(ROOT).as_posix() for path in found}


def cycle_in(package, inside="."):
    """A cycle among the parts of a folder of the package, if any. A part is a module, or a sub-package as a whole."""
    folder, needs = package / inside, defaultdict(set)
    prefix = ".".join(folder.relative_to(package.parent).parts) + "."
    parts = {path.stem for path in folder.iterdir()}
    for path, name in imports(package):
        if path.is_relative_to(folder) and name.startswith(prefix):
            importer, imported = Path(path.relative_to(folder).parts[0]).stem, name.removeprefix(prefix).split(".")[0]
            needs[importer] |= {imported if imported in parts else "__init__"} - {importer}
    try:
        TopologicalSorter(needs).prepare()
    except CycleError as error:
        return error.args[1]
    return None


def test_the_search_finds_imports():
    assert "cli/dlscl_cli/arguments.py" in importers("cli/dlscl_cli", {"dlscl"})


@pytest.mark.parametrize("level", range(3))
def test_no_package_imports_a_later_one(level):
    assert not importers(PACKAGES[level], {Path(later).name for later in PACKAGES[level + 1 :]})


def test_the_model_has_no_hardware_tools():
    assert not importers("model/dlscl", {"amaranth", "cocotb"})


@pytest.mark.parametrize("package", PACKAGES)
def test_only_training_imports_torch(package):
    assert not {path for path in importers(package, {"torch"}) if not path.startswith("model/dlscl/training/")}


def folders():
    for package in PACKAGES:
        for path in sorted((ROOT / package).rglob("__init__.py")):
            name = path.parent.relative_to(ROOT).as_posix()
            yield pytest.param(ROOT / package, path.parent.relative_to(ROOT / package), id=name)


@pytest.mark.parametrize(("package", "inside"), list(folders()))
def test_no_import_cycles(package, inside):
    assert cycle_in(package, inside) is None


def test_a_cycle_through_a_type_annotation_is_found(tmp_path):
    sources = {"a/one.py": "from top.b import two", "a/three.py": "", "b/two.py": "", "b/four.py": "import top.b.two"}
    for name, source in sources.items():
        (tmp_path / "top" / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / "top" / name).write_text(source)
    assert cycle_in(tmp_path / "top") is None
    (tmp_path / "top/b/five.py").write_text("if TYPE_CHECKING:\n    from ..a.three import Three")
    assert set(cycle_in(tmp_path / "top")) == {"a", "b"}
