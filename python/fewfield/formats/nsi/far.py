"""NSI2000 listings of a far field, over theta and phi or over azimuth and elevation."""

import re
from typing import NamedTuple

import numpy as np

from fewfield._support.arrays import Complexes, Reals
from fewfield._support.errors import keyword
from fewfield.fields import FarField
from fewfield.formats.hints import Hints
from fewfield.formats.nsi.listing import FLAGS, NUMBER, Listing, NsiBlock
from fewfield.formats.tables import assemble, az_el, patterns
from fewfield.formats.tables.cells import number


class _System(NamedTuple):
    coordinates: str
    polarization: str
    components: tuple[str, str]


SYSTEMS = {
    ("theta", "phi"): _System("Th-Phi", "L2 Eth-Eph", ("theta", "phi")),
    ("azimuth", "elevation"): _System("Az/El", "L2 Az/El", ("az", "el")),
}
COMPONENTS = [name for system in SYSTEMS.values() for name in system.components]


def recognise(listing: Listing) -> bool:
    """Whether this is a pattern. A spherical scan has the same axes, and another first line."""
    kind = re.search(r"^ ?(near|far)-field (?:amplitude|phase)", listing.header, FLAGS)
    return listing.axes in SYSTEMS and kind is not None and kind[1].lower() == "far"


def read(listing: Listing, hints: Hints) -> FarField:
    """Read the pattern at its listed level. A component that has no block is zero."""
    system = SYSTEMS[listing.axes[0], listing.axes[1]]
    _require_settings(listing, system)
    blocks = listing.blocks("angle", hints.angle_unit)
    grids = [np.array([block.first, block.second])[:, block.order] for block in blocks]
    if abs(grids[-1] - grids[0]).max() > assemble.SAME:
        raise listing.source.error("this block has other angles than the first", blocks[-1].at)
    a, b = grids[0]
    values = np.zeros((2, len(a)), dtype=complex)
    for block, place in zip(blocks, _places(listing, system, blocks, hints), strict=True):
        values[place] = block.values[block.order]
    if listing.axes[0] == "theta":
        pattern = patterns.Block(a, b, *_continued(a, values))
    else:
        pattern = az_el.block("xz", a, b, *values)
    freq_hz = hints.freq_hz or listing.frequency_hz()
    return patterns.far_field(freq_hz, [pattern], lambda _, cause: listing.source.error(cause))


def _require_settings(listing: Listing, system: _System) -> None:
    """Refuse the settings under which the blocks are not the components along the two axes."""
    header, expected = listing.header, f"{system.coordinates} Polarization: {system.polarization}"
    stated = f"Coordinate system: {expected}".replace(" ", r"\W{0,3}")
    angles = re.findall(rf"(?:\btau|plot rotation) ?= ?{NUMBER}", header, FLAGS)
    if (
        not re.search(stated, header, FLAGS)
        or re.search(r"eprincipal ?: ?(?! |linear)", header, FLAGS)
        or any(map(number, angles))
    ):
        raise listing.source.error(
            f"a far field over {' and '.join(listing.axes)} is read only with the coordinates "
            f"{system.coordinates}, the polarization {system.polarization}, a linear Eprincipal, "
            "and Tau and the plot rotation at 0; list it again with these settings"
        )


def _places(listing: Listing, system: _System, blocks: list[NsiBlock], hints: Hints) -> list[int]:
    """Which of the two components each block is."""
    advice = f"give {keyword('component=')}" + " or ".join(
        f'"{name}"' for name in system.components
    )
    if component := hints.own.get("component"):
        if component not in system.components:
            raise listing.source.error(f"this listing has no component {component!r}; {advice}")
        first = system.components.index(component)
        return [first, 1 - first][: len(blocks)]
    places = [block.probe - 1 for block in blocks if block.probe]
    if len(set(places)) < len(blocks):
        cause = f"it is unclear which component the first block is; {advice}"
        raise listing.source.error(cause, blocks[0].at)
    return places


def _continued(theta_deg: Reals, values: Complexes) -> Complexes:
    """Components (2, N) of an ascending grid, from the folded basis to the continued one."""
    values = np.where(theta_deg < -assemble.SAME, -values, values)
    pole = abs(theta_deg) <= assemble.SAME
    if pole.any() and not pole.all():
        # The pole is listed in the basis of one side, and only the next ring can tell which.
        nearest = theta_deg[~pole][abs(theta_deg[~pole]).argmin()]
        ring = abs(theta_deg - nearest) <= assemble.SAME
        if ring.sum() == pole.sum() and np.vdot(values[:, ring], values[:, pole]).real < 0:
            values[:, pole] *= -1
    return values
