from pathlib import Path

import pytest

import fewfield as ff

PLAN = "plan --freq 300MHz --plane 0.6 --cell 0.3 --scan-plane 2,2,2 -n 8"
TOUCHSTONE = "# MHz S MA R 50\n280 0.3 -80\n320 0.3 -80\n"


def test_a_measured_reflection_reaches_the_plan(run):
    code, _, err = run(f"{PLAN} --waveguide 0.7x0.3 --waveguide-s11 0.27@-80 --save plan.h5")
    assert (code, err) == (0, "")
    assert "reflection 0.27 at -80 deg" in repr(ff.load("plan.h5").probe)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--waveguide-s11 0.2@0", "is for --waveguide"),
        ("--waveguide WR975 --waveguide-s11 0.27", "such as 0.27@-80"),
        ("--waveguide WR975 --waveguide-s11 -11@80", "magnitude below 1"),
        ("--waveguide WR90 --waveguide-s11 guide.s1p", "guide.s1p is for 280 to 320 MHz"),
        ("--waveguide 0.7x0.3 --waveguide-s11 guide.s1p --save link.h5", "is an input"),
    ],
)
def test_mistakes_are_named(run, flags, message):
    Path("guide.s1p").write_text(TOUCHSTONE)
    Path("link.h5").symlink_to("guide.s1p")
    code, _, err = run(f"{PLAN} {flags}")
    assert (code, message in err) == (2, True)
