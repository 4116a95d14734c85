"""The decoders and encoders in Amaranth. The names in `__all__` are public; docs/api.md describes them."""

from typing import TYPE_CHECKING

from dlscl.exports import lazy_exports

if TYPE_CHECKING:
    from dlscl_rtl.export import build_decoder, build_encoder, decoder_verilog, encoder_verilog
    from dlscl_rtl.host import control_word, table_writes
    from dlscl_rtl.summary import describe

__all__ = [
    "build_decoder",
    "build_encoder",
    "control_word",
    "decoder_verilog",
    "describe",
    "encoder_verilog",
    "table_writes",
]
__getattr__, __dir__ = lazy_exports(
    __name__,
    {
        "export": ["build_decoder", "build_encoder", "decoder_verilog", "encoder_verilog"],
        "host": ["control_word", "table_writes"],
        "summary": ["describe"],
    },
)
