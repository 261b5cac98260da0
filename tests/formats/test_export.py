"""The files for the C library. `.ci/c` tests the library that reads them."""

import struct
import zlib
from pathlib import Path

import numpy as np
import pytest

import fewfield as ff

KEPT = Path(__file__).parents[1] / "data" / "export_1"


def words(path, kind):
    data = path.read_bytes()
    assert struct.unpack_from("<8sIIQ", data) == (b"FEWFIELD", 1, kind, len(data))
    assert int.from_bytes(data[-4:], "little") == zlib.crc32(data[:-4])
    return np.frombuffer(data[24:-4], "<f8")


@pytest.mark.parametrize(("name", "kind"), [("prepared", 1), ("kriging", 2)])
def test_format_1_has_not_changed(name, kind, tmp_path):
    ff.load(KEPT / f"{name}.h5").export(tmp_path / "new.ffx")
    new, kept = words(tmp_path / "new.ffx", kind), words(KEPT / f"{name}.ffx", kind)
    # Whole numbers look like tiny reals here, and must match to the bit.
    np.testing.assert_allclose(new, kept, rtol=1e-14, atol=0)


def test_kriging_follows_from_the_documented_layout(tmp_path):
    x = np.random.default_rng(0).uniform(size=(8, 3)) * [1, 0, 50]
    model = ff.Kriging.fit(
        x, np.sin(x.sum(axis=1)), correlation="gaussian", trend="linear", length_scales=[0.3, 1, 9]
    )
    model.export(tmp_path / "model.ffx")
    body = words(tmp_path / "model.ffx", 2)
    assert body[:5].view("<u8").tolist() == [8, 3, 1, 0, 2]
    center, scales, sides, nodes, weights, constant, slopes = np.split(
        body[5:], np.cumsum([3, 3, 3, 24, 8, 1])
    )
    offset = np.array([0.4, 0, 20]) - center
    squares = ((offset / scales - nodes.reshape(8, 3)) ** 2).sum(axis=1)
    mean = np.exp(-squares / 2) @ weights + constant + offset / sides @ slopes
    np.testing.assert_allclose(mean, model.predict(offset + center), rtol=1e-11)


def test_a_missing_folder_is_an_error(tmp_path):
    with pytest.raises(ff.FewfieldError, match="does not exist"):
        ff.load(KEPT / "kriging.h5").export(tmp_path / "absent" / "model.ffx")
