"""Parses the command line, runs a subcommand, and turns errors into exit codes."""

import argparse
import io
import logging
import os
import sys
import traceback
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from importlib import import_module
from importlib.metadata import version
from typing import Any

from dlscl.errors import DlsclError
from dlscl_cli.output import print_progress

BAD_INPUT = 2
FAULT = 3
INTERRUPTED = 130
PIPE_CLOSED = 141
COMMANDS = {
    "info": "show a design and its costs, or list the presets",
    "explore": "find the best decoders for a code that fit a budget of LUTs",
    "generate": "write the Verilog and its bundle",
    "verify": "run the RTL under cocotb and Verilator, and compare it with the model",
    "synth": "report area and routed timing",
    "encode": "turn payloads into codewords",
    "decode": "decode a file of LLRs",
    "simulate": "measure error rates",
    "sweep": "measure what word widths lose against floating point",
    "train": "learn the metric that ranks retries",
    "plot": "draw error-rate curves or a β",
}


def main(argv: Sequence[str] | None = None) -> int:
    """Exit codes: 0 done, 1 RTL and model disagree, 2 bad input or a missing tool, 3 a fault of dlscl itself."""
    words = list(sys.argv[1:] if argv is None else argv)
    if isinstance(sys.stdout, io.TextIOWrapper) and sys.stdout.errors == "strict":
        sys.stdout.reconfigure(errors="backslashreplace")  # a file's name may be in any encoding
    try:
        args = _parser(words[0] if words else "").parse_args(words)
        with warnings.catch_warnings(), _announcing_compilation():
            warnings.showwarning = _show_warning
            status = int(args.run(args))
        sys.stdout.flush()
        return status
    except DlsclError as error:
        print(f"dlscl: error: {error}", file=sys.stderr)
    except BrokenPipeError:
        # Python would complain when it flushes the closed pipe at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return PIPE_CLOSED
    except OSError as error:
        print(f"dlscl: error: {error.filename or 'system'}: {error.strerror or error}", file=sys.stderr)
    except KeyboardInterrupt:
        print("dlscl: interrupted", file=sys.stderr)
        return INTERRUPTED
    except MemoryError:
        print("dlscl: error: out of memory", file=sys.stderr)
    except Exception:  # Python itself would exit with 1, which a script takes for a mismatch
        traceback.print_exc()
        print("dlscl: error: this is a fault of dlscl or of its installation", file=sys.stderr)
        return FAULT
    return BAD_INPUT


class _FirstNotice(logging.Handler):
    """A run compiles several kernels in a row, and one line tells of them all."""

    has_spoken = False

    def emit(self, record: logging.LogRecord) -> None:
        if not self.has_spoken:
            self.has_spoken = True
            print_progress(record.getMessage())


@contextmanager
def _announcing_compilation() -> Iterator[None]:
    log, handler = logging.getLogger("dlscl.compiling"), _FirstNotice()
    log.setLevel(logging.INFO)
    log.addHandler(handler)
    try:
        yield
    finally:
        log.removeHandler(handler)


def _parser(chosen: str) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="dlscl", description="A bit-accurate model and Verilog generator for polar-code decoders."
    )
    parser.add_argument("--version", action="version", version=f"dlscl {version('dlscl')}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for name, summary in COMMANDS.items():
        # Abbreviated flags would stop working as soon as a new flag shares their prefix.
        command = commands.add_parser(name, help=summary, description=f"{name}: {summary}.", allow_abbrev=False)
        if name == chosen:
            module = import_module(f"dlscl_cli.commands.{name}")
            module.configure(command)
            command.add_argument("--json", action="store_true", help="print JSON, and nothing else, on standard output")
            command.set_defaults(run=module.run)
    return parser


def _show_warning(message: Warning | str, *_where: Any, **_more: Any) -> None:
    print(f"dlscl: warning: {message}", file=sys.stderr)
