"""A design's decoder, one of its blocks, or its encoder, as a component or as Verilog."""

from amaranth.lib import wiring

from dlscl.arguments import checked
from dlscl.design.description import Design
from dlscl.design.loading import DesignLike, as_design
from dlscl.errors import DlsclError
from dlscl_rtl.architecture import architecture_of
from dlscl_rtl.core.datapath.pe_tree import PeTree
from dlscl_rtl.encoder.architecture import Encoder
from dlscl_rtl.node.sorter import Sorter
from dlscl_rtl.retry.argmin import Argmin
from dlscl_rtl.retry.mac import SparseMac
from dlscl_rtl.retry.strategy import Flips
from dlscl_rtl.sizing import strategy_of
from dlscl_rtl.verilog import to_verilog

BLOCKS = ("pe_tree", "sorter", "mac", "argmin")


@checked
def build_decoder(design: DesignLike) -> wiring.Component:
    """The decoder as an Amaranth component in the `sync` domain, with the same ports as its Verilog."""
    return architecture_of(as_design(design)).component()


@checked
def build_encoder(design: DesignLike) -> wiring.Component:
    """The encoder as an Amaranth component in the `sync` domain, with the same ports as its Verilog."""
    return Encoder(as_design(design)).component()


def block_name(name: str) -> str:
    """The one of `BLOCKS` that `name` spells."""
    if (block := name.lower().replace("-", "_")) not in BLOCKS:
        raise DlsclError(f"the block must be one of {', '.join(BLOCKS)}, not {name!r}")
    return block


def build_block(design: Design, block: str) -> wiring.Component:
    """One of `BLOCKS`, at the size that it has in the design's decoder."""
    if not (p := architecture_of(design).core):
        raise DlsclError(f'the {block} block is part of the core, so it needs hardware.architecture = "core"')
    if block == "pe_tree":
        return PeTree(p)
    if block == "sorter":
        return Sorter(list_size=p.list_size, bits=p.metric_bits + 1)
    if not isinstance(strategy := strategy_of(design), Flips):
        raise DlsclError(f'the {block} block needs decoder.retries above 0 and decoder.strategy = "flip"')
    mac = strategy.mac
    return SparseMac(mac) if block == "mac" else Argmin(depth=p.retries, key=mac.key, tag=p.stages)


@checked
def decoder_verilog(design: DesignLike) -> str:
    """The decoder as Verilog-2005. Its top module is `hardware.name`."""
    design = as_design(design)
    return to_verilog(build_decoder(design), design.hardware.name)


@checked
def encoder_verilog(design: DesignLike) -> str:
    """The encoder as Verilog-2005. Its top module is `hardware.name`, with "encoder" for "decoder" or behind it."""
    encoder = Encoder(as_design(design))
    return to_verilog(encoder.component(), encoder.design.hardware.name)


def block_verilog(design: Design, block: str) -> str:
    return to_verilog(build_block(design, block), f"{design.hardware.name}_{block}")
