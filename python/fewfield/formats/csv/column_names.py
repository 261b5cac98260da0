"""What the name of a column means, however a range spells it."""

import re
from functools import lru_cache

from fewfield.formats.csv import uncertainty_columns
from fewfield.formats.tables import units

POWERS = ("radiated_power", "accepted_power", "incident_power")
COMPONENTS = tuple(f"e_{axis}" for axis in ("theta", "phi", "x", "y", "z", "az", "el", "h", "v"))
READINGS = (*COMPONENTS, "value")
# A level is a magnitude that may or may not be in dB.
_PARTS: dict[str, units.Kind] = {
    **dict.fromkeys(("re", "im", "abs"), "field"),
    **dict.fromkeys(("db", "level"), "ratio"),
    "phase": "angle",
}
KINDS: dict[str, units.Kind] = {
    "freq": "frequency",
    **dict.fromkeys(("theta", "phi", "chi", "az", "el", "roll", "step", "scan"), "angle"),
    **dict.fromkeys(("x", "y", "z", "radius"), "length"),
    **dict.fromkeys(("pol_x", "pol_y", "pol_z", "file"), "ratio"),
    **dict.fromkeys(POWERS, "power"),
    "time": "time",
    **{f"{name}_{part}": kind for name in READINGS for part, kind in _PARTS.items()},
}
# Other columns begin with these words too, so they count only alone or with a unit of their kind.
_COMMON_WORDS = "chi", "az", "el", "roll", "step", "scan", "radius", "file", "time"
_SPELLINGS = {
    "freq": "f frequency",
    "re": "real",
    "im": "imag imaginary",
    "db": "dbm dbv dbuv dbmv logmag",
    "level": "amp ampl amplitude mag magnitude",
    "abs": "lin linear linmag",
    "phase": "pha phs arg",
    "pol": "polarization polarisation",
    "az": "azimuth azi",
    "el": "elevation elev",
    "radius": "r rho",
    "time": "t timestamp datetime",
    "file": "filename path touchstone",
    "theta": "\N{GREEK SMALL LETTER THETA}",
    "phi": "\N{GREEK SMALL LETTER PHI} \N{GREEK PHI SYMBOL}",
    "chi": "\N{GREEK SMALL LETTER CHI}",
    "e_theta": "eth e\N{GREEK SMALL LETTER THETA}",
    "e_phi": "eph e\N{GREEK SMALL LETTER PHI}",
    **{axis: f"{axis}pos {axis}cor {axis}coord" for axis in "xyz"},
}
_WORDS = {spelt: word for word, group in _SPELLINGS.items() for spelt in group.split()}
_WORDS |= {name.replace("_", ""): name for name in COMPONENTS}
_COORDINATES = "x|y|z|theta|phi|chi|az|el|roll|radius|pol"
# Applied in turn, after the words are joined.
_REWRITES = (
    (rf"^(?:axis|pos|position|probe)_(?=(?:{_COORDINATES})(?:_|$))", ""),
    (rf"^({_COORDINATES}|step|scan)_(?:axis|angle|pos|position|coordinate)(?=_|$)", r"\1"),
    (r"^pol(?!_[xyz](?:_|$))(?=_|$)|^probe_(?:angle|rotation)", "chi"),
    (r"^(?:range|distance)(?=_)", "radius"),
    (r"^file_name$", "file"),
    (r"^i$", "re"),
    (r"^q$", "im"),
)
_NAME = re.compile(f"({'|'.join(KINDS)})(?:_(.+))?")
_STEM = re.compile(rf"(?:^|_)({'|'.join(READINGS)}|transmission)(?=_|$)")
_S_PARAMETER = re.compile(r"(?<![a-z])s[\W_]?(\d)[\W_]?(\d)(?!\d)")
_FREQUENCY = re.compile(r"(?<![\d.s])(\d+(?:[.,p]\d+)?(?:e[+-]?\d+)?)[\s_]*([kmgt]?hz)(?![a-z])")
_FILLERS = {"part", "log", "measure", "measured", "at", "e", "field"}


def words(title: str) -> list[str]:
    """In lower case, without punctuation."""
    return re.findall(r"[^\W_]+|\N{DEGREE SIGN}", title.lower())


def frequency_in(title: str) -> float | None:
    """In hertz, from a name such as ``S21 9.4 GHz (dB)``."""
    if not (match := _FREQUENCY.search(title.lower())):
        return None
    return float(units.convert([float(re.sub("[,p]", ".", match[1]))], "frequency", match[2])[0])


@lru_cache(maxsize=4096)
def meaning(title: str) -> tuple[str, str] | None:
    """The quantity and the unit in a name such as ``x_mm``, ``X [mm]`` or ``Re(S21)``."""
    if (name := title.strip().lower()) in uncertainty_columns.NAMES:
        return name, ""
    name = _FREQUENCY.sub(" ", name)
    if ports := _S_PARAMETER.search(name):
        if ports[1] == ports[2]:
            return None
        name = _S_PARAMETER.sub(" value ", name) + " level" * ("|" in name)
    name = "_".join(_WORDS.get(word, word) for word in words(name))
    for pattern, replacement in _REWRITES:
        name = re.sub(pattern, replacement, name)
    if reading := _reading(name):
        return reading
    # What is left of a reading's name is then reported as an unknown unit.
    name = re.sub(r"^(?=(?:re|im|db|phase)(?:_|$))", "value_", name)
    if not (match := _NAME.fullmatch(name)):
        return None
    quantity, unit = match[1], match[2] or ""
    is_other = quantity in _COMMON_WORDS and unit and not units.symbol(KINDS[quantity], unit)
    return None if is_other else (quantity, unit)


def _reading(name: str) -> tuple[str, str] | None:
    """A stem such as e_phi, if any, and the words for its part and unit, in any order."""
    stem = found[1] if (found := _STEM.search(name)) else None
    left = [word for word in _STEM.sub("", name).split("_") if word and word not in _FILLERS]
    if stem:
        left = ["phase" if word in ("ang", "angle", "ph") else word for word in left]
    if "db" in left:
        left = [word for word in left if word not in ("abs", "power", "v", "m", "per")]
    part = next(
        (each for each in ("re", "im", "phase", "db", "abs", "level") if each in left), None
    )
    unit = "_".join(word for word in left if word not in (part, "level"))
    if part is None and stem and units.symbol("angle", unit):
        part = "phase"
    elif part == "level" and unit:
        part = "abs"
    if part is None or (unit and not units.symbol(_PARTS[part], unit)):
        return None
    return f"{stem if stem in READINGS else 'value'}_{part}", unit


def is_reading(quantity: str) -> bool:
    """Whether it is part of a complex value."""
    return quantity.rpartition("_")[0] in READINGS
