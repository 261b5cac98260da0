"""Tables III and IV and Figures 2 to 7 of Onat et al. (2024), beside the complex fit.

The patches were simulated with openEMS. Figure 7 needs all 25 embedded patterns, so it takes
dipoles over a ground plane from NEC-2: pip install ".[nec]".
"""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import fewfield as ff
from fewfield import plots
from fewfield.solvers import Wires

C = 299_792_458.0
LAYOUTS = {"grid": ff.Dipoles.grid, "sunflower": ff.Dipoles.sunflower}
TYPES = {"electric y": (0, 1, 0), "magnetic y": (0, 1, 0), "magnetic z": (0, 0, 1)}


def patches():
    """The centre element, a corner element, and the whole array."""
    data = np.load(Path(__file__).parent / "data/patch5x5.npz")
    axes = data["freq_hz"], data["theta_deg"], data["phi_deg"]
    fields = zip(data["e_theta"], data["e_phi"], strict=True)
    return dict(
        zip(data["names"].tolist(), (ff.FarField.from_grid(*axes, *f) for f in fields), strict=True)
    )


def papers_fit(far, layout, kind):
    """81 dipoles of one type, 0.4 wavelengths apart in the y-z plane."""
    dipoles = LAYOUTS[layout](
        81,
        0.4 * C / far.freq_hz[0],
        normal=(1, 0, 0),
        orientations=TYPES[kind],
        kind=kind.split()[0],
    )
    return ff.fit_dipole_magnitudes(far, dipoles, component="phi", facing=(1, 0, 0))


def nec_array():
    """5 x 5 dipoles over ground: the embedded patterns, and the run with all driven."""
    places = np.indices((5, 5, 1)).reshape(3, -1).T * 0.5 - (1, 1, -0.25)
    ends, loads = places[:, None] + [(-0.22, 0, 0), (0.22, 0, 0)], [(n, 50) for n in range(25)]
    wires = Wires(ends, 0.002, 7, ports=range(25), loads=loads, ground=True)
    directions = ff.Directions(np.arange(0, 91, 5)[:, None], np.arange(0, 360, 6))
    embedded = [run.far_field for run in wires.solve_ports(C, directions)]
    return ff.AntennaArray(embedded, places), wires.solve(C, directions).far_field


def papers_array(array, theta_deg, phi_deg):
    """The co-polar magnitude at broadside: fitted magnitudes, with the phases of the positions."""
    dipoles = ff.Dipoles.sunflower(81, 0.4, orientations=(1, 0, 0), kind="electric")
    fits = [ff.fit_dipole_magnitudes(far, dipoles, component="h") for far in array.patterns]
    sizes = np.array([fit.magnitude(theta_deg, phi_deg) for fit in fits])
    return np.abs(np.sum(sizes * array.steering(theta_deg, phi_deg)[:, 0].T, axis=0))


def rms_db(reference, estimate):
    if isinstance(reference, ff.FarField):
        reference, estimate = ([far.e_theta, far.e_phi] for far in (reference, estimate))
    return 20 * np.log10(
        np.linalg.norm(np.subtract(reference, estimate)) / np.linalg.norm(reference)
    )


def with_noise(far, level_db, draws):
    """Complex noise whose RMS is so far under the peak."""
    fields, rng = np.array([far.e_theta, far.e_phi]), np.random.default_rng(0)
    noise = rng.normal(size=(draws, *fields.shape, 2)) @ (1, 1j) / np.sqrt(2)
    noisy = fields + 10 ** (level_db / 20) * np.abs(fields).max() * noise
    return [ff.FarField(far.freq_hz, far.theta_deg, far.phi_deg, *each) for each in noisy]


def tables_and_figures_5_and_6(name, far):
    print(f"The {name} element: MSE in dB on grid and sunflower, then their condition numbers")
    figure = Figure(figsize=(14, 6), layout="constrained")
    axes, truth = figure.subplots(2, 4), np.abs(far.e_phi[0])
    complex_fit = ff.fit_dipoles(far)
    panels = {(0, 0): ("full wave", truth)}
    panels[1, 0] = "complex fit", np.abs(complex_fit.far_field(far.theta_deg, far.phi_deg).e_phi[0])
    for column, kind in enumerate(TYPES, 1):
        fits = [papers_fit(far, layout, kind) for layout in LAYOUTS]
        print(
            f"  {kind}", *(f"{f.mse_db:6.1f}" for f in fits), *(f"{f.condition:6.0f}" for f in fits)
        )
        for row, (layout, fit) in enumerate(zip(LAYOUTS, fits, strict=True)):
            panels[row, column] = f"{layout}, {kind}", fit.magnitude(far.theta_deg, far.phi_deg)
    print(f"  complex fit: RMS error {complex_fit.rms_error_db[0, 0]:.1f} dB,", end=" ")
    print(f"MSE {10 * np.log10(np.mean((panels[1, 0][1] - truth) ** 2)):.1f} dB")
    for place, (title, values) in panels.items():
        image = axes[place].imshow(
            values.reshape(46, -1), extent=(-90, 90, 182, -2), vmin=0, vmax=truth.max()
        )
        axes[place].set(title=title, xlabel="phi (deg)", ylabel="theta (deg)")
    figure.colorbar(image, ax=axes, label="r |E_phi| (V)")
    figure.savefig(f"onat_2024_{name}.png", dpi=70)


def figures_2_to_4(far):
    wavelength = C / far.freq_hz[0]
    study = ff.study_dipoles(far, np.arange(4, 12) ** 2, np.arange(0.2, 0.75, 0.1) * wavelength)
    print("Smallest with an MSE of -5 dB and a condition of 200:", study.smallest(-5, 200))
    figure = Figure(figsize=(12, 14), layout="constrained")
    axes = figure.subplots(5, 3)
    for row, (layout, make) in enumerate(LAYOUTS.items()):
        plots.study(study, layout, axes=axes[2 * row : 2 * row + 2])
        axes[4, row].plot(*make(81, 0.4).positions_m.T[:2], ".")
        axes[4, row].set(title=layout, xlabel="y (wavelengths)", ylabel="z (wavelengths)", aspect=1)
    axes[4, 2].remove()
    figure.savefig("onat_2024_study.png", dpi=65)


def noise_study(far):
    print("Noise at -30 dB, 100 draws: mean and worst error against the clean pattern")
    draws, angles = with_noise(far, -30, 100), (far.theta_deg, far.phi_deg)
    for layout in LAYOUTS:
        fits = [papers_fit(each, layout, "magnetic z") for each in draws]
        mse = [10 * np.log10(np.mean((f.magnitude(*angles) - abs(far.e_phi)) ** 2)) for f in fits]
        model = ff.fit_dipoles(draws, layout=layout, center_m=(0, 0, 0), facing=(1, 0, 0))
        rms = [rms_db(far, each) for each in model.array(*angles).patterns]
        print(f"  {layout:10} paper's fit, MSE {np.mean(mse):.1f}, {max(mse):.1f} dB;", end=" ")
        print(f"complex fit, RMS {np.mean(rms):.1f}, {max(rms):.1f} dB")


def figure_7():
    array, solved = nec_array()
    model, angles = ff.fit_dipoles(array), (solved.theta_deg, solved.phi_deg)
    truth, fitted = np.abs(solved.component("h")[0]), model.far_field(*angles)
    print("5 x 5 dipoles at broadside, RMS error against NEC-2's own run")
    print(f"  sum of the embedded patterns {rms_db(solved, array.beam(np.ones(25))):.1f} dB")
    print(f"  complex fit {rms_db(solved, fitted):.1f} dB")
    print(f"  paper's fit, co-polar magnitude {rms_db(truth, papers_array(array, *angles)):.1f} dB")
    figure, theta = Figure(figsize=(12, 4), layout="constrained"), np.arange(-90, 90.1, 0.5)
    both = papers_array(array, theta, [[0], [90]]).reshape(2, -1)
    for ax, phi, papers in zip(figure.subplots(1, 2), (0, 90), both, strict=True):
        plots.cut(model.far_field(theta, phi), ax=ax, label="complex fit")
        plots.cut(solved, phi, ax=ax, label="NEC-2", linestyle="", marker="o")
        ax.plot(theta, 20 * np.log10(papers + 1e-9), "k--", label="paper's fit")
        ax.set_title(f"phi {phi} deg")
    ax.legend()
    figure.savefig("onat_2024_array.png", dpi=80)


if __name__ == "__main__":
    patterns = patches()
    for element in ("centre", "corner"):
        tables_and_figures_5_and_6(element, patterns[element])
    figures_2_to_4(patterns["centre"])
    noise_study(patterns["centre"])
    print("All patches driven, fitted directly:", ff.fit_dipoles(patterns["broadside"]))
    figure_7()
