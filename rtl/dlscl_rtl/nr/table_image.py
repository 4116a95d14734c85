"""Learned tables as the words that a host writes."""

from dlscl.design.description import Design
from dlscl.errors import DlsclError
from dlscl_rtl.nr.loadable import loadable_of
from dlscl_rtl.nr.table_map import DIRECTORY, DIRECTORY_CODE, DIRECTORY_ENTRIES, DIRECTORY_TABLE, ROWS
from dlscl_rtl.retry.strategy import Strategy
from dlscl_rtl.spec.nr import CONTROL, nr_control_word


def table_image(designs: list[tuple[Design, Strategy | None]]) -> list[tuple[int, int]]:
    """The (address, word) writes that load the tables of 5G designs into one core. Those with no table are skipped."""
    loadables = [(design, loadable_of(design, strategy)) for design, strategy in designs]
    retrying = [(design, loadable, loadable.image(design)) for design, loadable in loadables if loadable]
    _refuse_shared_keys([(design, image) for design, _, image in retrying])
    learned = [(design, loadable, image) for design, loadable, image in retrying if image]
    if len({(type(loadable), loadable.row_words) for _, loadable, _ in learned}) > 1:
        raise DlsclError("the tables are for different cores: they differ in decoder.strategy or hardware.mac_lanes")
    if len(learned) > DIRECTORY_ENTRIES:
        raise DlsclError(f"a core holds {DIRECTORY_ENTRIES} tables, not {len(learned)}")
    writes: list[tuple[int, int]] = []
    first = 0
    for number, (design, loadable, (rows, clip)) in enumerate(learned):
        if first + len(rows) > loadable.capacity:
            raise DlsclError(
                f"the tables take {first + len(rows)} rows and the core has {loadable.capacity}: "
                "train with a smaller budget, or raise hardware.mac_lanes"
            )
        channel, payload, coded = _directory_key(design)
        code = {"payload": payload, "coded": coded}
        table = {"first_row": first, "clip": clip, "channel": channel, "enable": 1}
        entry = DIRECTORY + 8 * number
        writes += [(entry + 4, 0), (entry, DIRECTORY_CODE.const(code).as_bits())]
        for row, words in enumerate(rows, first):
            writes += [(ROWS + 4 * (row * loadable.row_words + place), word) for place, word in enumerate(words)]
        writes.append((entry + 4, DIRECTORY_TABLE.const(table).as_bits()))
        first += len(rows)
    return writes


def _directory_key(design: Design) -> tuple[int, int, int]:
    control = CONTROL.from_bits(nr_control_word(design))
    return control.channel, control.payload, control.coded


def _refuse_shared_keys(images: list[tuple[Design, object]]) -> None:
    """A design with no table counts too, since the core would rank its retries by the other's."""
    earlier: dict[tuple[int, int, int], tuple[int, object]] = {}
    for number, (design, image) in enumerate(images):
        first, first_image = earlier.setdefault(_directory_key(design), (number, image))
        if image != first_image:
            raise DlsclError(
                f"the {images[first][0].code.nr} and the {design.code.nr} with A = {design.scheme.payload_bits} and "
                f"E = {design.scheme.coded_bits} need different tables, but a core has one for each channel, A and E, "
                "and an SCI has a DCI's channel: give both the same table, or load one at a time"
            )
