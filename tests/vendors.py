"""Writers of each vendor's files that share no code with the library, from dipoles in closed form.

Each takes an `Antenna`, and gives the content and the hints that it needs.
"""

import io
from functools import partial
from typing import NamedTuple

import h5py
import numpy as np

import hertzian
from hertzian import ETA, C, spherical_axes

FREQ_HZ = 1.1e9
K, ROOT_WATT, ISOTROPIC = 2 * np.pi * FREQ_HZ / C, (2 * ETA) ** 0.5, (ETA / 2 / np.pi) ** 0.5
HINT = {"freq_hz": FREQ_HZ}
GRIDS = {
    "plain": (np.arange(0, 181, 15), np.arange(0, 361, 30)),
    "signed phi": (np.arange(0, 181, 15), np.arange(-180, 180, 30)),
    "signed theta": (np.arange(-165, 166, 15), np.arange(0, 180, 30)),
    "turn of theta": (np.arange(0, 360, 15), np.arange(0, 180, 30)),
}


class Antenna(NamedTuple):
    places: np.ndarray
    moments: np.ndarray

    @classmethod
    def random(cls, seed):
        rng = np.random.default_rng(seed)
        return cls(rng.uniform(-0.03, 0.03, (3, 3)), 1e-3 * hertzian.random_complex(rng, 3, 3))

    def far(self, theta, phi):
        """In the basis that the formulas give at any angles."""
        return np.array(hertzian.far_field(FREQ_HZ, *self, "electric", theta, phi))

    def near(self, points):
        return hertzian.near_field(FREQ_HZ, *self, "electric", points)

    @property
    def power_w(self):
        cosines, weights = np.polynomial.legendre.leggauss(12)
        theta, phi = np.degrees(np.arccos(cosines)).repeat(20), np.tile(18 * np.arange(20), 12)
        return (np.abs(self.far(theta, phi)) ** 2).sum(0) @ weights.repeat(20) * np.pi / 20 / ETA


SHORT_DIPOLE = Antenna(np.zeros((1, 3)), np.array([[4j * np.pi / K / ETA, 0, 0]]))


def rows(*columns, between=" "):
    return "".join(
        between.join(f"{x:.10e}" for x in row) + "\n" for row in np.column_stack(columns)
    )


def parts(values):
    return np.ascontiguousarray(np.transpose(values)).view(float)


def polar(values):
    return [f(each) for each in values for f in (np.abs, partial(np.angle, deg=True))]


def db(values):
    return 20 * np.log10(np.maximum(np.abs(values), 1e-40))


def angles(grid, theta_fastest=True):
    theta, phi = GRIDS[grid] if isinstance(grid, str) else grid
    return [a.ravel() for a in np.meshgrid(theta, phi, indexing="xy" if theta_fastest else "ij")]


def in_basis(pair, phi, basis):
    cos, sin = np.cos(np.radians(phi)), np.sin(np.radians(phi))
    h, v = pair[0] * cos - pair[1] * sin, pair[0] * sin + pair[1] * cos
    return np.array({1: pair, 2: [(h + 1j * v) / 2**0.5, (h - 1j * v) / 2**0.5], 3: [h, v]}[basis])


def folded(antenna, theta, phi):
    """In the basis of the direction itself."""
    return antenna.far(theta, phi) * np.where(np.sin(np.radians(theta)) < -1e-9, -1, 1)


def table(antenna, grid):
    theta, phi = angles(grid)
    heading = "theta_deg,phi_deg,e_theta_re,e_theta_im,e_phi_re,e_phi_im\n"
    return heading + rows(theta, phi, parts(antenna.far(theta, phi)), between=","), HINT


def ffs(antenna, powers=None):
    theta, phi = angles("plain")
    stated = "\n".join(map(str, powers or [antenna.power_w] * 3))
    heading = f"3.0\nFarfield\n1\n0 0 0\n0 0 1\n1 0 0\n{stated}\n{FREQ_HZ}\n13 13\n"
    return heading + rows(phi, theta, parts(antenna.far(theta, phi))), {}


def cst(antenna, grid, total="V", unit="V", names=("Theta", "Phi"), basis=1, distance_m=1.0):
    theta, phi = angles(grid)
    pair = in_basis(antenna.far(theta, phi), phi, basis)
    if unit != "V":
        pair = pair * np.exp(-1j * K * distance_m) / (distance_m if unit == "V/m" else 1)
    level = (lambda e: db(e / ISOTROPIC)) if unit == "dBi" else np.abs
    titles, columns = f"Theta [deg.] Phi [deg.] Abs({total})[{unit}]", [np.abs(pair[0])]
    for name, values in zip(names, pair, strict=True):
        titles += f" Abs({name})[{unit}] Phase({name})[deg.]"
        columns += [level(values), np.angle(values, deg=True) % 360]
    hints = HINT | ({"distance_m": distance_m} if distance_m != 1 or unit == "V/m" else {})
    hints |= {"circular_basis": "ludwig3"} if basis == 2 else {}
    hints |= {"polarization": "xy"[names.index("Copol")]} if "Copol" in names else {}
    return f"{titles}\n{'-' * 80}\n" + rows(theta, phi, *columns), hints


def ffe(antenna, grid):
    (theta, phi), counts = angles(grid), map(len, GRIDS[grid])
    heading = (
        "##File Type: Far Field\n#Frequency: {}\n"
        "#No. of Theta Samples: {}\n#No. of Phi Samples: {}\n"
        '#"Theta" "Phi" "Re(Etheta)" "Im(Etheta)" "Re(Ephi)" "Im(Ephi)"\n'
    )
    return heading.format(FREQ_HZ, *counts) + rows(theta, phi, parts(antenna.far(theta, phi))), {}


def feko_listing(antenna, grid, request=""):
    theta, phi = angles(grid)
    pair = antenna.far(theta, phi)
    total = db(np.linalg.norm(pair, axis=0) / ISOTROPIC / antenna.power_w**0.5)
    body = rows(theta, phi, *polar(pair), total, total, total, 0 * phi, 0 * phi)
    return (
        f"Feko\n Frequency in Hz:  FREQ = {FREQ_HZ}\n"
        + f" Far field request with name: {request}\n" * bool(request)
        + " VALUES OF THE SCATTERED ELECTRIC FIELD STRENGTH IN THE FAR FIELD in V\n\n"
        " LOCATION ETHETA EPHI directivity in dB POLARISATION\n"
        " THETA PHI magn. phase magn. phase vert. horiz. total axial r. angle direction\n"
        + body.replace("\n", " LEFT\n")
        + "\n Gain is a factor of 1.0 larger than directivity\n"
    ), {}


def nec(antenna, grid, between=" ", range_m=None):
    theta, phi = angles(grid)
    factor = np.exp(-1j * K * range_m) / range_m if range_m else 1
    body = rows(
        theta, phi, *[0 * phi] * 5, *polar(factor * antenna.far(theta, phi)), between=between
    )
    ranged = f" EXP(-JKR)/R: {abs(factor)} AT PHASE: {np.angle(factor, deg=True)} DEGREES\n"
    return (
        f" NUMERICAL ELECTROMAGNETICS CODE\n FREQUENCY= {FREQ_HZ / 1e6} MHZ\n"
        f" RADIATED POWER= {antenna.power_w} Watts\n"
        + " --- RADIATION PATTERNS ---\n" * (between == " ")
        + ranged * bool(range_m)
        + " ---- ANGLES ----- ----- POWER GAINS -----\n DEGREES DEGREES VOLTS/M DEGREES\n"
        f"{body}\n RUN TIME = 0\n"
    ), {}


def cut(antenna, grid, basis, conical=False, ncomp=" 2"):
    varied, fixed = GRIDS[grid][:: -1 if conical else 1]
    text = ""
    for constant in fixed:
        theta, phi = (varied, np.full(len(varied), constant))[:: -1 if conical else 1]
        text += f"cut\n{varied[0]} {np.diff(varied)[0]} {len(varied)} {constant} {basis} "
        text += f"{1 + conical}{ncomp}\n"
        text += rows(parts(in_basis(antenna.far(theta, phi), phi, basis) / ROOT_WATT))
    return text, HINT


def grd(antenna, grid, basis, stated=f"FREQUENCIES [GHz]:\n {FREQ_HZ / 1e9}\n"):
    if isinstance(grid, str):
        (y, x), igrid = GRIDS[grid], 7
        theta, phi = angles(grid, theta_fastest=False)
    else:
        x = y = np.linspace(-1, 1, 4) * (0.6 if (igrid := grid) == 1 else 50)
        a, b = (each.ravel() for each in np.meshgrid(x, y))
        az, el = np.radians([a, b])
        u, v = {
            1: (a, b),
            4: (-np.sin(az) * np.cos(el), np.sin(el)),
            5: np.sin(np.hypot(az, el)) / np.hypot(az, el) * np.array([-az, el]),
            6: (-np.sin(az), np.cos(az) * np.sin(el)),
            9: (np.sin(az) * np.cos(el), np.sin(el)),
            10: (np.sin(az), np.cos(az) * np.sin(el)),
        }[igrid]
        theta, phi = np.degrees([np.arcsin(np.hypot(u, v)), np.arctan2(v, u)])
    pair = (
        folded(antenna, theta, phi) if basis == 1 else in_basis(antenna.far(theta, phi), phi, basis)
    )
    heading = f"Field data in grid\n{stated}++++\n1\n1 {basis} 2 {igrid}\n0 0\n"
    heading += f"{x[0]} {y[0]} {x[-1]} {y[-1]}\n{len(x)} {len(y)} 0\n"
    return heading + rows(parts(pair / ROOT_WATT)), {}


def ffd(antenna, grid):
    heading = "".join(f"{a[0]} {a[-1]} {len(a)}\n" for a in GRIDS[grid])
    return heading + rows(parts(antenna.far(*angles(grid, theta_fastest=False)))), HINT


def hfss_report(antenna):
    theta, phi = angles("signed phi")
    titles = [f'"{part}(rE{name}) [mV]"' for name in ("Theta", "Phi") for part in ("re", "im")]
    heading = ",".join(['"Theta [deg]"', '"Phi [deg]"', *titles]) + "\n"
    return heading + rows(theta, phi, 1e3 * parts(antenna.far(theta, phi)), between=","), HINT


def _nsi(first_line, setup, axes, blocks):
    text = f"{first_line}\nNSI2000 V4.0\n{setup}Selected beam(s) 1 of 1\n1 {FREQ_HZ / 1e9} GHz\n"
    for name, values in blocks.items():
        text += f"\n{axes[0]} Amp Phase {name} Data starts on next line:\n"
        text += rows(*axes[1:], db(values), np.angle(values, deg=True))
    return text


def nsi_far(antenna):
    theta, phi = angles((np.arange(-75, 76, 30), np.arange(0, 180, 30)))
    blocks = dict(zip(("P-pol", "X-pol"), folded(antenna, theta, phi), strict=True))
    setup = "Coordinate system: Th-Phi; Polarization: L2 Eth-Eph\n"
    return _nsi("Far-field amplitude", setup, ("Theta(deg) Phi(deg)", theta, phi), blocks), {}


def openems(antenna, grid, legacy, radius_m):
    (theta, phi), content = GRIDS[grid], io.BytesIO()
    pair = antenna.far(*angles(grid, theta_fastest=False)).reshape(2, len(theta), -1)
    with h5py.File(content, "w") as file:
        for name, axis in ("theta", np.radians(theta)), ("phi", np.radians(phi)), ("r", [radius_m]):
            file[f"Mesh/{name}"] = np.float32(axis)
        for name, values in zip(("theta", "phi"), pair * np.exp(-1j * K * radius_m), strict=True):
            key, values = f"nf2ff/E_{name}/FD/f0", values / radius_m
            if legacy:
                file[f"{key}_real"], file[f"{key}_imag"] = values.real.T, values.imag.T
            else:
                file[key] = values
        file["nf2ff"].attrs.update(Frequency=np.float32([FREQ_HZ]), Prad=[antenna.power_w])
    return content.getvalue(), {}


POINTS = np.array([(x, y, 0.3) for y in (-0.1, 0, 0.1) for x in (-0.2, 0.2)])


def efe(antenna):
    heading = f"##File Type: Electric near field\n#Frequency: {FREQ_HZ}\n"
    heading += "".join(f"#No. of {a} Samples: {n}\n" for a, n in zip("XYZ", (2, 3, 1), strict=True))
    heading += '#"X" "Y" "Z" "Re(Ex)" "Im(Ex)" "Re(Ey)" "Im(Ey)" "Re(Ez)" "Im(Ez)"\n'
    return heading + rows(POINTS, antenna.near(POINTS).view(float)), {}


def fld(antenna, more=""):
    heading = "Grid Output Min: [-200mm -100mm 300mm] Max: [200mm 100mm 300mm] Grid Size: "
    heading += f'[400mm 100mm 0mm]{more}\nX, Y, Z, Complex Vector data "<Ex,Ey,Ez>"\n'
    return heading + rows(POINTS * (1e3 if more else 1), antenna.near(POINTS).view(float)), HINT


def nfd(antenna, stated=f"{FREQ_HZ}"):
    titles = ", ".join(f"{field}{axis}(real, imag)" for field in "EH" for axis in "xyz")
    body = rows(range(6), POINTS, antenna.near(POINTS).view(float), np.ones((6, 6)), between=", ")
    return f"#Index, X, Y, Z, {titles}\nFrequencies 1\nFrequency {stated}\n{body}", {}


def cst_near(antenna, between, paired):
    field, names = antenna.near(POINTS), [f"E{a}{p}" for a in "xyz" for p in ("Re", "Im")]
    order = list(range(6)) if paired else [0, 2, 4, 1, 3, 5]
    titles = [*(f"{axis} [mm]" for axis in "xyz"), *(f"{names[i]} [V/m]" for i in order)]
    heading = between.join(titles) + "\n" + f"{'-' * 80}\n" * (between == " ")
    body = rows(1e3 * POINTS, field.view(float)[:, order], between=between)
    return "#" * (between == ";") + heading + body, HINT


def trx(antenna):
    axes = np.degrees(np.linspace(-2.7, 2.7, 7)), np.degrees(np.linspace(0, 2.4, 4))
    out, along_v, along_h = spherical_axes(*angles(axes))
    values = np.vecdot([along_h, along_v], antenna.near(0.45 * out))
    heading = "TRXV5\n3\n4\n1\n2\nstring Generator=SPM\ndouble ArchRadius=0.45\n"
    heading += f"Frequency\n5 1 {FREQ_HZ} {FREQ_HZ} LIN\nAzimuth\n7 4 0 2.4 LIN\n"
    heading += "Elevation\n7 7 -2.7 2.7 LIN\n"
    heading += "".join(f"Polar {a} {p} Part\n13\n" for a in "HV" for p in ("Real", "Imaginary"))
    return heading + "Polar H Phase\n7 0xC0000003 0 1\n" + rows(parts(values)), {}


def grasp_sphere(antenna):
    theta, phi = angles((np.array([-40, 0, 40]), [30]))
    out, *across = spherical_axes(theta, phi)
    values = np.vecdot([*across, out], antenna.near(0.5 * out)) / ROOT_WATT / K
    return "cut\n-40 40 3 30 1 1 3\n" + rows(parts(values)), HINT | {
        "surface": "sphere",
        "radius_m": 0.5,
    }


def nsi_near(antenna):
    setup = "Probe-to-AUT spacing: 0.3 m\nProbe-1: Lin-90(Ey), Probe-2:Lin-0(Ex)\n"
    axes, blocks = ("X (meters) Y (meters)", *POINTS.T[:2]), {"Pol-1": antenna.near(POINTS)[:, 1]}
    return _nsi("Near-field amplitude", setup, axes, blocks), {}


WRITERS = [
    *(partial(w, grid=g) for w in (table, cst, ffe, feko_listing, nec, ffd) for g in GRIDS),
    *(partial(w, grid=g, basis=b) for w in (cut, grd) for g in GRIDS for b in (1, 2, 3)),
    *(partial(grd, grid=igrid, basis=b) for igrid in (1, 4, 5, 6, 9, 10) for b in (1, 3)),
    *(partial(openems, grid=g, legacy=g == "plain", radius_m=2.5) for g in GRIDS),
    partial(cst, grid="signed theta", total="E", unit="V/m", distance_m=3.0),
    partial(cst, grid="signed theta", names=("Horiz", "Verti"), basis=3),
    partial(cst, grid="turn of theta", names=("Right", "Left"), basis=2),
    partial(cst, grid="plain", names=("Copol", "Cross"), basis=3),
    partial(cst, grid="plain", names=("Cross", "Copol"), basis=3),
    partial(cst, grid="plain", total="E", unit=""),
    partial(cst, grid="plain", total="Gain", unit="dBi"),
    partial(cst, grid="plain", total="Grlz", unit="dBi", distance_m=10.0),
    partial(cut, grid="plain", basis=1, conical=True),
    partial(cut, grid="signed theta", basis=3, ncomp=""),
    partial(grd, grid="plain", basis=3, stated=f"WAVELENGTHS [mm]:\n {1e3 * C / FREQ_HZ}\n"),
    partial(nec, grid="plain", between=","),
    partial(nec, grid="signed theta", range_m=100),
    partial(nfd, stated="1.1GHz"),
    partial(fld, more=' CS: "Global" Unit: "mm"'),
    *(partial(cst_near, between=b, paired=b != ",") for b in " ;,"),
    *(ffs, hfss_report, nsi_far, efe, fld, nfd, trx, grasp_sphere, nsi_near),
]
