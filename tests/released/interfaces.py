"""What a user's program can lean on, as plain data: ports, macros, signatures, flags and JSON keys."""

import argparse
import contextlib
import dataclasses
import gc
import inspect
import io
import json
import re
import shlex
import types
import typing
import warnings
from importlib import import_module

from amaranth import Shape
from amaranth.hdl import UnusedElaboratable

import dlscl_rtl
from dlscl_cli.main import _parser, main

PACKAGES = ("dlscl", "dlscl.training", "dlscl_rtl", "dlscl_sim")


def ports(design):
    """Each port as "in 8" or "out 1"."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UnusedElaboratable)
        decoder = dlscl_rtl.build_decoder(design)
        found = {
            "__".join(map(str, path)): f"{member.flow.name.lower()} {Shape.cast(member.shape).width}"
            for path, member, _ in decoder.signature.flatten(decoder)
        }
        del decoder
        gc.collect()
    return found


def c_names(header):
    """The macros of a C header with their values, and its functions with their types."""
    code = re.sub(r"/\*.*?\*/", "", header, flags=re.DOTALL)
    macros = re.findall(r"^#define (\w+(?:\(.*?\))?)(.*)", code, re.MULTILINE)
    functions = re.findall(r"^static inline (\w+) (\w+)(\(.*?\))", code, re.MULTILINE | re.DOTALL)
    names = dict(macros) | {name: kind + arguments for kind, name, arguments in functions}
    return {name: " ".join(text.split()) for name, text in names.items()}


def public(name):
    package, _, attribute = name.rpartition(".")
    return getattr(import_module(package), attribute)


def public_names():
    return [f"{package}.{name}" for package in PACKAGES for name in import_module(package).__all__]


def parameters(function):
    """Each parameter as "KIND" or "KIND = default", in order."""
    if inspect.isclass(function) and issubclass(function, Exception):
        return {}
    found = {}
    for name, item in inspect.signature(function).parameters.items():
        default = "..." if callable(item.default) or repr(item.default) == "<factory>" else repr(item.default)
        found[name] = item.kind.name + ("" if item.default is item.empty else f" = {default}")
    return found


def result_class(function):
    """The dataclass that `function` is, or the first that it returns, alone or in a list; or None."""
    result = function if inspect.isclass(function) else inspect.signature(function).return_annotation
    while typing.get_origin(result) in (list, types.UnionType):
        result = typing.get_args(result)[0]
    return result if dataclasses.is_dataclass(result) else None


def attributes(kind):
    names = {*dir(kind), *(item.name for item in dataclasses.fields(kind))}
    return sorted(name for name in names if not name.startswith("_"))


def flags(command):
    """Each flag of a command, and each positional argument by its place."""
    (commands,) = (action for action in _parser(command)._actions if isinstance(action, argparse._SubParsersAction))
    found, place = {}, 0
    for action in commands.choices[command]._actions:
        place += not action.option_strings
        for name in action.option_strings or [f"argument {place}"]:
            found[name] = {
                "values": action.nargs,
                "required": action.required,
                "default": action.default,
                "choices": action.choices and list(action.choices),
            }
    return found


def printed_json(line):
    """What `dlscl LINE --json` prints."""
    with contextlib.redirect_stdout(io.StringIO()) as printed:
        assert main([*shlex.split(line), "--json"]) == 0, line
    return json.loads(printed.getvalue())


def keys(document, path=""):
    """Each value's path and type, such as ".points[].fer: number"."""
    if isinstance(document, dict):
        return {key for name, value in document.items() for key in keys(value, f"{path}.{name}")}
    if isinstance(document, list):
        return {f"{path}: list"} | {key for value in document for key in keys(value, f"{path}[]")}
    kinds = {bool: "boolean", int: "number", float: "number", str: "text", type(None): "null"}
    return {f"{path}: {kinds[type(document)]}"}
