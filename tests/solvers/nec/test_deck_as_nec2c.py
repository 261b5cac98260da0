"""Decks as nec2c and 4nec2 take them. The impedances are those that nec2c prints."""

import numpy as np
import pytest

import fewfield as ff
from fewfield.solvers.external.template import Template
from fewfield.solvers.nec.deck import Deck
from fewfield.solvers.nec.deck_cards import cards
from fewfield.solvers.nec.deck_solver import DeckSolver

PAIR = "GW 1 11 0 0 -.24 0 0 .24 .001\nGW 2 11 .2 0 -.24 .2 0 .24 .001\nGE 0\n"
FEED, BAND = "EX 0 1 6 0 1\n", "FR 0 1 0 0 300\n"
LOADS = "LD 4 1 6 6 50\n", "LD 4 2 6 6 50\n"


def ohm(deck):
    s = (deck.solve() if isinstance(deck, Deck) else deck).s.item()
    return 50 * (1 + s) / (1 - s)


@pytest.mark.parametrize(
    ("text", "warning", "expected"),
    [
        (PAIR + LOADS[0] + FEED + LOADS[1], "line 6.*LD card replaces", 58.805 + 29.847j),
        (PAIR + FEED + LOADS[1] + "EX 0 2 6 0 1\n", "EX card replaces", 101.10 + 45.375j),
        (PAIR + "TL 1 3 2 3 99\n" + FEED + "TL 1 6 2 6 300\n", "TL card replaces", 60.94 - 7.58j),
        ("GW 1 11 0 0 0 0 0 .24 .001\nGE 1\nEX 0 1 1 0 1\n", "no GN card", 15.171 - 1018.9j),
    ],
)
def test_what_nec2_does_in_silence_is_done_with_a_warning(text, warning, expected):
    with pytest.warns(ff.FewfieldWarning, match=warning):
        deck = Deck(text + BAND, "a.nec")
    assert ohm(deck) == pytest.approx(expected, rel=2e-3)


def test_a_card_that_only_prints_ends_no_group():
    deck = Deck(PAIR + LOADS[0] + "PT -1\n" + LOADS[1] + FEED + BAND, "a.nec")
    assert ohm(deck) == pytest.approx(108.81 + 29.847j, rel=2e-3)


@pytest.mark.parametrize(
    ("card", "expected"), [("EK\n", 98.18 + 17.89j), ("EK -1\n", 106.70 + 18.84j)]
)
def test_the_extended_kernel(card, expected):
    deck = Deck(f"GW 1 11 0 0 -.24 0 0 .24 .02\nGE 0\n{card}{FEED}{BAND}", "a.nec")
    assert ohm(deck) == pytest.approx(expected, rel=2e-3)


def test_over_lossy_ground_directivity_is_above_gain():
    text = (
        f"GW 1 11 0 0 .1 0 0 .58 .001\nGE 1\nGN 0 0 0 0 13 .005\n{FEED}{BAND}RP 0 19 8 0 0 0 5 45"
    )
    far = Deck(text, "a.nec").solve().far_field
    efficiency_db = 10 * np.log10(far.power_w() / far.accepted_power_w)[0]
    assert efficiency_db < -3
    assert far.directivity_dbi().max() == pytest.approx(far.gain_dbi().max() - efficiency_db)


@pytest.mark.parametrize(
    ("expression", "value"),
    [
        ("-Len/2", -1.5),
        ("len * 2 - half", 4.5),
        ("2^len+SQR(16)", 12),
        ("cos(60)+atn(1)", 45.5),
        ("10in+2*ft", 0.8636),
        ("4.7pF", 4.7e-12),
        ("1e-3*007", 0.007),
        ("#12", 1.026e-3),
        ("int(2.6)+fix(2.6)+sgn(-pi)", 4),
    ],
)
def test_symbols(expression, value):
    text = f"SY len=3, HALF = len/2 'a remark\nsy x={expression}\nGS\t0\t0\tx\t{expression} # again"
    ((_, _, fields),) = cards(text, "a.nec", ["GS"], {})
    assert fields[2:5] == pytest.approx([value, value, 0], rel=1e-3)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("SY a=b", "line 1: .*defines b"),
        ("SY a", "name=value"),
        ("SY a=1/0", "no value"),
        ("SY a=9^9^9", "no value"),
        ("SY a=__import__(os).sep", "nor arithmetic"),
        ("SY a=[1][0]", "nor arithmetic"),
        ("SY a=" + "(" * 500, "nor arithmetic"),
    ],
)
def test_only_arithmetic_is_evaluated(text, cause):
    with pytest.raises(ff.FewfieldError, match=cause):
        cards(text, "a.nec", [], {})


def test_a_parameter_takes_the_place_of_its_symbol():
    text = f"SY H=0.3\nGW 1 11 0 0 -h 0 0 h .001\nGE 0\n{FEED}{BAND}"
    solver = DeckSolver(Template(text, "a.nec", ["h", "other"]))
    assert solver.names == {"h", "freq_hz"}
    assert ohm(solver(h=0.24)) == ohm(Deck(text.replace("0.3", "0.24"), "a.nec"))


def test_a_wire_joined_to_no_ground_radiates_downwards_too():
    text = f"GW 1 11 0 0 0 0 0 .24 .001\nGE 1\nEX 0 1 1 0 1\n{BAND}RP 0 3 1 0 60 0 30"
    with pytest.warns(ff.FewfieldWarning, match="no GN card"):
        far = Deck(text, "a.nec").solve().far_field
    printed = [0.021735, 0.025448, 0.021584] * np.exp(1j * np.radians([-166.8, 177.61, 162.02]))
    assert far.e_theta[0] == pytest.approx(printed, rel=0.02)
