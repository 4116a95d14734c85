"""examples/blind_search.py finds a user's DCIs, each once, and nothing else."""

import numpy as np
import pytest

from examples import blind_search
from examples.blind_search import Dci, decode_candidates, receive, search

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("error::dlscl.DlsclWarning")]
PAYLOAD = ("0111010" * 9)[:58]


def test_the_example_prints_our_two_dcis(capsys):
    blind_search.main()
    assert capsys.readouterr().out.splitlines() == [
        "CCEs 0 to 7: 58 bits for the C-RNTI, as sent",
        "CCEs 20 to 21: 39 bits for the SI-RNTI, as sent",
    ]


@pytest.mark.parametrize("level", [8, 16])
def test_a_dci_that_decodes_at_two_levels_is_found_at_its_own(level):
    sent = Dci(16, level, 0x4A10, PAYLOAD)
    slot = receive([sent], 1.0, np.random.default_rng(level))
    assert decode_candidates(slot) == [sent._replace(level=8), sent._replace(level=16)]
    assert search(slot) == [sent]


def test_noise_and_the_dcis_of_neighbouring_rntis_give_nothing():
    others = [Dci(8 * place, 4, 0x4601 ^ 1 << bit, PAYLOAD[:39]) for place, bit in enumerate((0, 3, 15))]
    assert search(receive(others, 0.8, np.random.default_rng(0))) == []
