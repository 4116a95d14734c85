"""What only the model has is refused by every generator."""

import numpy as np
import pytest

from dlscl import DlsclError, load_design
from dlscl_rtl import build_decoder, build_encoder, describe

OF_THE_CODE = [{"code.precoding_matrix": np.tri(128).T}]
OF_THE_CODE += [{"code.length": 8192}, {"code.coded": 20000, "code.rate_matching": "repeat"}]
OF_THE_DECODER = [{"decoder.retries": 65}, {"decoder.strategy": "search"}]
PAC = {"code.precoder": "1011011"}
FLIPS, UNROLLED = {"decoder.strategy": "flip"}, {"hardware.architecture": "unrolled"}
OF_THE_DECODER += [PAC | other for other in ({"hardware.codes": 2}, {"code.coded": 120}, FLIPS, UNROLLED)]
OF_THE_DECODER += [{"decoder.waves": [2]} | other for other in (FLIPS, UNROLLED)]
RATE_MATCHING = [{"code.coded": 120}, {"code.coded": 130}, {"code.pattern": range(127, -1, -1)}]
BASE = {"code": {"length": 128}, "decoder": {"list_size": 1, "retries": 4, "strategy": "prune", "nodes": "fast"}}


@pytest.mark.parametrize("architecture", ["core", "unrolled"])
@pytest.mark.parametrize("keys", OF_THE_CODE + OF_THE_DECODER, ids=" ".join)
def test_decoders_refuse(keys, architecture):
    design = load_design(BASE, {"hardware.architecture": architecture} | keys)
    with pytest.raises(DlsclError, match=f"{next(iter(keys))}.* is for the model only"):
        build_decoder(design)
    assert "for the model only" in describe(design)["no_rtl"]


@pytest.mark.parametrize("keys", [*RATE_MATCHING, {"arithmetic.input_bits": 8}, {"hardware.codes": 2}], ids=" ".join)
def test_the_unrolled_decoder_has_no_rate_recovery_and_one_code(keys):
    with pytest.raises(DlsclError, match=f"cannot take .*{next(iter(keys))}"):
        build_decoder(load_design(BASE, keys | {"hardware.architecture": "unrolled"}))


@pytest.mark.parametrize("keys", [*OF_THE_CODE, PAC], ids=" ".join)
def test_the_encoder_refuses(keys):
    with pytest.raises(DlsclError, match=f"{next(iter(keys))}.* the RTL encoder lacks it"):
        build_encoder(load_design(BASE, keys))
