"""What the model decodes but the RTL cannot build yet. Such a design is refused, never built without the feature."""

from collections.abc import Callable

from dlscl.design.description import Design
from dlscl.errors import DlsclError

MOST_CODED = 16385

# For each feature, whether a design uses it.
_OF_THE_CODE: dict[str, Callable[[Design], object]] = {
    "code.length above 4096": lambda design: design.polar.length > 4096,
    f"code.coded above {MOST_CODED}": lambda design: design.scheme.coded_bits > MOST_CODED,
    "code.precoding_matrix": lambda design: design.code.precoding_matrix,
    "code.precoder with hardware.codes": lambda design: design.code.precoder and design.hardware.codes,
    "code.precoder with shortening": lambda design: design.code.precoder and len(design.scheme.rate_matching.shortened),
    'code.precoder with retries by decoder.strategy = "flip"': lambda design: (
        design.code.precoder and design.decoder.retries and design.decoder.strategy == "flip"
    ),
    'code.precoder with hardware.architecture = "unrolled"': lambda design: (
        design.code.precoder and design.hardware.architecture == "unrolled"
    ),
}
_OF_THE_DECODER: dict[str, Callable[[Design], object]] = {
    "decoder.retries above 64": lambda design: design.decoder.retries > 64,
    'decoder.waves with decoder.strategy = "flip" or hardware.architecture = "unrolled"': lambda design: (
        design.decoder.retries
        and design.decoder.waves != (1,)
        and (design.decoder.strategy == "flip" or design.hardware.architecture == "unrolled")
    ),
    'decoder.strategy = "search"': lambda design: design.decoder.retries and design.decoder.strategy == "search",
}
_OF_THE_ENCODER: dict[str, Callable[[Design], object]] = {
    "code.precoder": lambda design: design.code.precoder,
}


def check_support(design: Design, *, encoder: bool = False) -> None:
    """Refuses a design whose decoder, or `encoder`, has no RTL."""
    for feature, is_used in (_OF_THE_CODE | (_OF_THE_ENCODER if encoder else _OF_THE_DECODER)).items():
        if is_used(design):
            raise DlsclError(f"{feature} is for the model only: the RTL {'en' if encoder else 'de'}coder lacks it")
