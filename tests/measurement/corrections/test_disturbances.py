"""A wall and a rod in NEC-2."""

import numpy as np
import pytest

import fewfield as ff
import rooms


@pytest.mark.parametrize(
    ("layout", "room", "source_m"),
    [("plane", "wall", (0, -8, 0)), ("sphere", "rod", (0, 2.2, 1.2))],
)
def test_an_echo_is_placed_and_then_left_out(layout, room, source_m):
    scan = rooms.solved(layout, room)[0]
    with pytest.warns(ff.FewfieldWarning, match="looks like an echo") as warned:
        plain = ff.reconstruct(scan, rooms.BOX)
    assert np.linalg.norm(warned[0].message.arguments["point_m"] - source_m) < 1
    image = ff.plots.arrivals(plain, scan).images[0].get_array()
    assert 4 * image.max(axis=0).argmax() == pytest.approx(270 if room == "wall" else 90, abs=10)

    fit = ff.reconstruct(scan, rooms.BOX, disturbances=rooms.DISTURBANCES[room])
    assert rooms.error_db(fit, room) < rooms.error_db(plain, room) - 10
    assert -4 < fit.far_error_db[0] - rooms.error_db(fit) < 10
    assert fit.noise_db[0] == pytest.approx(-60, abs=1)


def test_a_disturbance_that_is_not_there_costs_nothing():
    scan, image = rooms.solved("plane")[0], ff.Box(rooms.BOX.size_m, (0, -8, 0.1))
    fit = ff.reconstruct(scan, rooms.BOX, disturbances=[image, rooms.DISTURBANCES["rod"]])
    assert rooms.error_db(fit) < rooms.error_db(ff.reconstruct(scan, rooms.BOX)) + 1
    assert fit.corrections[0]["disturbance_db"] < -55


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"disturbances": ff.Sphere(0.3, (0.3, 0, 0))}, "overlaps"),
        ({"disturbances": ["wall"]}, "each of disturbances"),
        ({"disturbances": ff.Sphere(0.3, (0, 0, 2.5))}, "inside"),
        ({"method": "iterative"}, "weighted"),
        ({"sources": None}, "give sources"),
    ],
)
def test_mistakes_are_named(options, message):
    usual = {"sources": rooms.BOX, "disturbances": rooms.DISTURBANCES["rod"]}
    with pytest.raises(ff.FewfieldError, match=message):
        ff.reconstruct(rooms.solved("plane")[0], **usual | options)
