"""Nothing carries over from one frequency's block to the next."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

# The second block is a turn further on, starts elsewhere in it, and is off by a rounding error.
BLOCKS = [
    (1, [45, 90], [10, 130, 250]),
    (2, [45, 89.999999995], [370, 490.000000004, 610]),
    (3, [45, 90], [-110, 10, 130]),
]


def rows(template, block):
    n, thetas, phis = block
    return "".join(
        template.format(t=theta, p=phi, v=n + round(theta) + round(phi) % 360 / 1000) + "\n"
        for phi in phis
        for theta in thetas
    )


def ffs(blocks):
    head = f"3.0\nFarfield\n{len(blocks)}\n0 0 0\n0 0 1\n1 0 0\n"
    head += "".join(f"-1\n-1\n-1\n{block[0]}e9\n" for block in blocks)
    return head + "".join("3 2\n" + rows("{p} {t} {v} 0 0 0", block) for block in blocks)


def ffe(blocks):
    return "##File Type: Far field\n" + "".join(
        f"#Frequency: {block[0]}e9\n#No. of Theta Samples: 2\n#No. of Phi Samples: 3\n"
        "# Theta Phi Re(Etheta) Im(Etheta) Re(Ephi) Im(Ephi)\n" + rows("{t} {p} {v} 0 0 0", block)
        for block in blocks
    )


def efe(blocks):
    return "##File Type: Electric near field\n" + "".join(
        f"#Frequency: {block[0]}e9\n#Coordinate System: Spherical\n#No. of Radius Samples: 1\n"
        "#No. of Theta Samples: 2\n#No. of Phi Samples: 3\n"
        "# Radius Theta Phi Re(Er) Im(Er) Re(Etheta) Im(Etheta) Re(Ephi) Im(Ephi)\n"
        + rows("1 {t} {p} {v} 0 0 0 0 0", block)
        for block in blocks
    )


def nec(blocks):
    return "".join(
        f"FREQUENCY : {block[0]}e3 MHz\n--- RADIATION PATTERNS ---\nVOLTS/M\n"
        + rows("{t} {p} 0 0 0 0 0 LINEAR {v} 0 0 0", block)
        + "DATA CARD\n"
        for block in blocks
    )


@pytest.mark.parametrize("text", [ffs, ffe, efe, nec])
def test_each_block_equals_that_block_alone(load, text):
    def values(field):
        if text is efe:
            x, y, z = field.points_m[::3].T
            theta, phi = np.degrees([np.arccos(z), np.arctan2(y, x)])
            listed = field.values[:, ::3]
        else:
            theta, phi, listed = field.theta_deg, field.phi_deg, field.e_theta
        # Each value spells its own frequency and direction.
        assert_allclose(listed, field.freq_hz[:, None] / 1e9 + theta + phi % 360 / 1000)
        return np.sort(listed)

    together = values(load(text(BLOCKS)))
    assert together.shape == (3, 6)
    for row, block in zip(together, BLOCKS, strict=True):
        assert row.tolist() == values(load(text([block])))[0].tolist()
