"""`table_writes` refuses designs that one core cannot tell apart, or cannot all serve."""

import numpy as np
import pytest

from dlscl import DlsclError, load_design
from dlscl_rtl import table_writes


@pytest.fixture
def code(tmp_path):
    def make(channel, coupling=None, **keys):
        keys = {"code.nr": channel, "code.payload": 12, "code.coded": 108, "decoder.retries": 2} | keys
        if coupling is not None:
            path = keys["decoder.beta"] = tmp_path / f"{coupling}.npy"
            np.save(path, np.eye(36) + coupling * (np.eye(36, k=1) + np.eye(36, k=-1)))
        return load_design("nr-l2", keys)

    return make


@pytest.mark.parametrize("other", ["sci1", "sci2", "dci"])
@pytest.mark.parametrize("coupling", [0.5, None], ids=["another table", "no table"])
def test_one_directory_key_cannot_have_two_tables(code, other, coupling):
    designs = [code("dci", 0.25), code(other, coupling)]
    for order in (designs, designs[::-1]):
        with pytest.raises(DlsclError, match="A = 12 and E = 108 need different tables"):
            table_writes(*order)


def test_designs_that_do_not_clash_are_loaded(code):
    dci = code("dci", 0.25)
    alone = table_writes(dci)
    assert table_writes(dci, code("uci"), code("sci1", **{"decoder.retries": 0})) == alone
    for other in (code("sci1", 0.25), code("sci1", 0.5, **{"code.coded": 216})):
        assert len(table_writes(dci, other)) > len(alone)


def test_tables_for_different_cores_are_refused(code):
    with pytest.raises(DlsclError, match="different cores"):
        table_writes(code("dci", 0.25), code("dci", 0.25, **{"code.coded": 216, "hardware.mac_lanes": 1}))
