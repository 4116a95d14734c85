"""The C files of a bundle's model/."""

from importlib.resources import files

from dlscl.design.description import Design
from dlscl_rtl.verilog import BANNER
from dlscl_sim.c_model.design_data import design_data
from dlscl_sim.templating import render

_TEMPLATES = ("design.h", "design.c", "main.c")


def shared_files() -> dict[str, str]:
    """The model itself, by file name. It is the same for every design."""
    sources = sorted(files(__package__).joinpath("source").iterdir(), key=lambda source: source.name)
    return {source.name: f"/* {BANNER} */\n{source.read_text(encoding='utf-8')}" for source in sources}


def lane_bits(design: Design) -> int:
    """The width of an input LLR in the program's input, as on the RTL's port."""
    return 8 if design.numbers.input_limit < 2**7 else 16


def design_files(design: Design) -> dict[str, str]:
    """The design as data, and a program that decodes with it, by file name."""
    name = design.hardware.name
    context = design_data(design) | {"name": name, "banner": BANNER, "lane_bits": lane_bits(design)}
    return {f"{name}_{kind}": render(str(__package__), kind, context) for kind in _TEMPLATES}
