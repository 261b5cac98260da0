"""Random antennas that are read on two planes or two spheres, at a wavelength of 1 m."""

import numpy as np

import fewfield as ff
import gauntlet
import hertzian
from hertzian import C, random_complex


def scan_of(seed):
    """Its name, tight sources, the scan with its true phases, and the true far field."""
    rng = np.random.default_rng(seed)
    flat = seed % 5 < 3
    places, moments = gauntlet.dipole_antenna(rng, beam := flat or rng.random() < 0.5)
    kind, size = rng.choice(["electric", "magnetic"]), 2 * np.abs(places).max(axis=0) + 0.4
    if flat:
        first, side = rng.uniform(1.5, 2.5), size.max() + rng.uniform(7, 9)
        layout = gauntlet.grid(*[int(side / 0.5) + 1] * 2)
        both = [gauntlet.on_plane(layout, side, z) for z in (first, first + rng.uniform(1.5, 3))]
    else:
        radius = np.linalg.norm(size) / 2
        lines, first = int(2 * np.pi * radius) + 10, radius + rng.uniform(0.6, 1.2)
        layout = gauntlet.grid(lines, 2 * lines - 4)
        both = [gauntlet.on_sphere(layout, r) for r in (first, first * rng.uniform(1.7, 3))]
    points, axes = (np.vstack(part) for part in zip(*both, strict=True))
    axes = axes[:, : 2 if moments[:, 1].any() or not flat else 1]
    if flat and axes.shape[1] == 1 and kind == "magnetic":
        axes = np.roll(axes, 1, axis=2)
    field = hertzian.near_field(C, places, moments, kind, points)
    values = np.einsum("pi,pci->pc", field, axes).ravel()
    noise = 10 ** (rng.uniform(-65, -45) / 20) * np.abs(values).max() / 2**0.5
    values = values + noise * random_complex(rng, len(values))
    scan = ff.NearField(C, points.repeat(axes.shape[1], axis=0), axes.reshape(-1, 3), values)
    angles = (where := ff.Directions.igloo(4)).theta_deg, where.phi_deg
    far = ff.FarField(C, *angles, *hertzian.far_field(C, places, moments, kind, *angles))
    name = (
        f"{seed} {'planes' if flat else 'spheres'} {'beam' if beam else 'dipoles'} {axes.shape[1]}"
    )
    return name, ff.Plane(size[:2]) if flat else ff.Box(size), scan, far


def magnitude_enl_db(truth, found):
    """In the valid region, of both components or of the one that was measured."""
    names = [found._only] if found._only else ["theta", "phi"]
    parts = ([np.abs(f.component(n))[0, found.supported] for n in names] for f in (truth, found))
    return ff.enl_db(*map(np.array, parts))
