"""`dlscl generate`."""

import argparse
import tomllib
from pathlib import Path
from typing import TYPE_CHECKING

from dlscl_cli.arguments import add_design, design_from, protect_inputs
from dlscl_cli.output import print_json

if TYPE_CHECKING:
    from dlscl.design.description import Design


def configure(parser: argparse.ArgumentParser) -> None:
    add_design(parser)
    parser.add_argument("-o", "--output", metavar="DIR", help="the folder to write to (default: build/DESIGN)")
    parser.add_argument("--block", metavar="NAME", help="only one block's Verilog: pe_tree, sorter, mac or argmin")
    parser.add_argument("--encoder", action="store_true", help="the encoder's bundle (default: build/DESIGN-encoder)")


def run(args: argparse.Namespace) -> int:
    from dlscl_rtl.encoder.architecture import encoder_name
    from dlscl_sim.bundle.folder import generate

    design = design_from(args)
    folder = Path(args.output or f"build/{design.name}{'-encoder' * args.encoder}")
    # A bundle's only other inputs are the files that its design names, and their copies have the same bytes.
    copy = folder / f"{encoder_name(design) if args.encoder else design.hardware.name}.toml"
    if args.block is None and not _is_rebuilt(copy, design, args):
        protect_inputs(args, design, [copy])
    files = [str(path) for path in generate(design, folder, block=args.block, encoder=args.encoder)]
    if args.json:
        print_json({"verilog": files[0], "files": files})
    else:
        print("\n".join(files))
    return 0


def _is_rebuilt(copy: Path, design: "Design", args: argparse.Namespace) -> bool:
    """Whether a bundle is rebuilt from its own design file, and writing that file again would lose nothing."""
    import tomli_w

    from dlscl.design.loading import design_files, varied
    from dlscl.files.overwriting import is_input
    from dlscl_rtl.verilog import BANNER

    if not is_input(copy, args.design) or (args.overrides and varied(args.design, {}) != design):
        return False
    try:
        text = copy.read_text(encoding="utf-8")
        tables = tomllib.loads(text)
    except ValueError:
        return False
    names_copies = all(is_input(copy.with_name(path.name), path) for path in design_files(design))
    return names_copies and "preset" not in tables and text == f"# {BANNER}\n{tomli_w.dumps(tables)}"
