import numpy as np
import pytest

import fewfield as ff
import scans

PLANE = ff.Plane((1.55, 1.45), cell_m=0.075)


@pytest.mark.parametrize(("noise_db", "limit_db"), [(None, -65), (-40, -48)])
def test_array_matches_nec2_and_knows_its_error(array, noise_db, limit_db):
    used = scans.even_on_raster(55, 40)
    fit = ff.reconstruct(array.samples(used, noise_db), PLANE, method="iterative")
    assert array.far_enl_db(fit) < limit_db
    # New readings would have noise of their own.
    floor_db = max(array.scan_enl_db(fit, used), noise_db or -np.inf)
    assert abs(fit.error_db[0] - floor_db) < 4
    if noise_db:
        assert fit.noise_db[0] == pytest.approx(noise_db, abs=1)


def test_turns_to_iteration_by_itself_when_memory_is_short(array, monkeypatch):
    monkeypatch.setenv("FEWFIELD_MEMORY_GB", "0.05")
    tasks, samples = set(), array.samples(scans.even_on_raster(55, 40), noise_db=-40)
    with ff.on_progress(lambda task, *_: tasks.add(task)):
        fit = ff.reconstruct(samples, PLANE)
    assert "Iterating" in tasks
    assert "Gram matrix" not in tasks
    assert array.far_enl_db(fit) < -45
    with pytest.raises(ff.FewfieldError, match="GB"):
        ff.reconstruct(samples, PLANE, method="weighted")


def test_too_few_positions_to_leave_any_out(array):
    with pytest.raises(ff.FewfieldError, match="50 positions"):
        ff.reconstruct(array.samples(slice(20)), PLANE, method="iterative")
