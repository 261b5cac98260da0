"""What ``fewfield reconstruct`` has found, as lines, pictures and a report."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from fewfield._support import progress, text
from fewfield._support.errors import FewfieldError, recording
from fewfield.batches.manifest import file_digest
from fewfield.cli.info import FIGURES
from fewfield.cli.plot import best_view
from fewfield.cli.reports.page import Page
from fewfield.cli.terminal import MOST_LISTED, one_line
from fewfield.fields import FarField, NearField, caveats, enl_db
from fewfield.fields.error_measures import to_db
from fewfield.measurement import Budget, Diagnosis, Fit, aperture_field
from fewfield.measurement.budget.merits import Merit
from fewfield.sources import Plane

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_LABELS = {
    "directivity_dbi": ("directivity", "dBi"),
    "beamwidth_e_deg": ("E-plane beamwidth", "deg"),
    "beamwidth_h_deg": ("H-plane beamwidth", "deg"),
    "sidelobe_level_db": ("sidelobe level", "dB"),
    "cross_polar_level_db": ("cross-polar level", "dB"),
}
_OTHER_MERITS = {
    "beamwidth_deg": "beamwidths (deg)",
    "front_to_back_db": "front to back (dB)",
    "axial_ratio_db": "axial ratio (dB)",
}


@dataclass
class Findings:
    """The results of one run. Pictures are of the first frequency."""

    scan: Path
    samples: FarField | NearField
    fit: Fit
    budgets: tuple[Budget, ...]
    pattern: FarField
    transform: FarField | None = None
    diagnosis: Diagnosis | None = None
    names: list[str] = field(default_factory=list)

    def lines(self) -> list[tuple[str, str]]:
        """The labels and values to print."""
        samples, fit = self.samples, self.fit
        if isinstance(samples, NearField):
            count = f"{len(samples.points_m):,} readings"
        else:
            count = f"{len(samples.theta_deg):,} directions"
        lines = [
            ("scan", f"{self.scan}: {count}"),
            ("sources", f"{fit.sources!r}: {fit.coefficients.shape[1]:,} unknowns"),
        ]
        if only := self.pattern._only:
            lines.append(("polarisation", caveats.one_polarisation(only)))
        for row, budget in enumerate(self.budgets):
            proviso = fit._caveats.proviso(row) if fit._caveats else ""
            lines += [
                ("frequency", text.band(budget.freq_hz)),
                (
                    "far-field error",
                    f"{budget.far_error_db:.1f} dB (ENL in the valid region{proviso})",
                ),
                ("  counts", caveats.counted(budget.shares) + _measured(budget)),
                ("  does not count", caveats.not_counted(budget.shares)),
                ("estimated error", f"{fit.error_db[row]:.1f} dB (ENL between the samples)"),
                ("noise level", f"{fit.noise_db[row]:.1f} dB (against the peak reading)"),
                *_figure_lines(budget),
            ]
            if len(bad := fit.bad_readings[row]):
                lines.append(("bad readings", f"rows {_listed(list(map(str, bad)))} (from 0)"))
            if self.transform:
                lines.append(("classical transform", self._agreement(self.transform, row)))
            if self.diagnosis:
                wrong = [self.names[n] for n in np.flatnonzero(self.diagnosis.is_outlier[row])]
                lines.append(
                    (
                        "outliers",
                        f"{len(wrong)} of {len(self.names)} elements"
                        + f": {_listed(wrong)}" * bool(wrong),
                    )
                )
        return [*lines, ("+-", "two standard deviations of the terms that are counted")]

    @cached_property
    def pattern_figure(self) -> "Figure":
        """Two cuts through the peak, and a map."""
        from fewfield import plots
        from fewfield.plots.figures import new_figure

        figure, pattern = new_figure(12, 4.6), self.pattern.select(self.fit.freq_hz[0])
        ax, other = figure.subplots(1, 2, width_ratios=(1.2, 1))
        fit, reach = self.fit._at(None), int(10 * pattern.theta_deg.max())
        theta = np.arange(-reach, reach + 1) / 10
        for phi in self._cut_planes():
            plots.cut(fit.far_field(theta, phi, deviation=True), range_db=60, ax=ax)
        ax.legend()
        plots.pattern_map(pattern, best_view(pattern), range_db=60, ax=other)
        error = f"far-field error {self.budgets[0].far_error_db:.0f} dB"
        title = f"{one_line(self.scan.name)}, {text.band(pattern.freq_hz)}, {error}"
        figure.suptitle(title, parse_math=False)
        return figure

    @cached_property
    def aperture_figure(self) -> "Figure":
        """The aperture field and the currents and, below them, any excitations."""
        from fewfield import plots
        from fewfield.plots.figures import new_figure

        fit, figure = self.fit._at(None), new_figure(14, 7.8 if self.diagnosis else 3.9)
        grid = figure.add_gridspec(2 if self.diagnosis else 1, 3)
        aperture = aperture_field(fit)
        for place, phase in enumerate((False, True)):
            plots.aperture(aperture, phase=phase, ax=figure.add_subplot(grid[0, place]))
            if self.diagnosis:
                ax = figure.add_subplot(grid[1, place])
                plots.excitations(self.diagnosis, phase=phase, names=self.names, ax=ax)
        projection = None if isinstance(fit.sources, Plane) else "3d"
        plots.currents(fit, ax=figure.add_subplot(grid[0, 2], projection=projection))
        return figure

    def report(
        self, inputs: Mapping[str, Path], settings: Mapping[str, object], warned: list[str]
    ) -> Page:
        """Everything, on one page."""
        # Whatever may warn comes first, since the warnings head the page.
        lines, pictures = self.lines(), list(self._pictures())
        page = Page(f"Reconstruction of {self.scan.name}")
        page.heading("Warnings")
        for warning in dict.fromkeys(warned):
            page.paragraph(warning, warning=True)
        if not warned:
            page.paragraph("None.")
        page.heading("Results")
        page.table(lines)
        page.heading("Figures of merit")
        for budget in progress.track("Figures", self.budgets):
            titles = text.band(budget.freq_hz), "value", "remark", "uncertainty"
            page.table(_merits(budget, self.pattern.select(budget.freq_hz)), titles)
        if self.diagnosis and len(self.diagnosis.outliers):
            page.heading("Outliers among the elements")
            heading = (
                "element",
                "position (m)",
                "frequency",
                "level (dB)",
                "phase (deg)",
                "departure",
            )
            page.table(self._outliers(self.diagnosis), heading)
        page.heading(f"Pictures at {text.band(self.fit.freq_hz[0])}")
        for figure, caption in pictures:
            page.picture(figure, caption)
        page.heading("Inputs")
        rows = [
            (role, path, f"{path.stat().st_size:,}", file_digest(path)[:16])
            for role, path in inputs.items()
        ]
        page.table(rows, ("role", "file", "bytes", "SHA-256 begins"))
        page.heading("Settings")
        page.table(pair for pair in settings.items() if pair[1] is not None)
        return page

    def _cut_planes(self) -> tuple[int, int]:
        phi = round(self.budgets[0].figures["peak_phi_deg"].value or 0)
        return phi % 180, (phi + 90) % 180

    def _agreement(self, transform: FarField, row: int) -> str:
        seen = transform.supported
        if seen is None or not seen.any():
            return "not compared: the valid region is empty"
        fields = (
            np.stack([p.e_theta[row, seen], p.e_phi[row, seen]]) for p in (self.pattern, transform)
        )
        return f"differs by {enl_db(*fields):.1f} dB (ENL in the valid region)"

    def _outliers(self, diagnosis: Diagnosis) -> Iterator[tuple[str, ...]]:
        for index, row in np.argwhere(diagnosis.is_outlier.T):
            found, wanted = diagnosis.excitations[row, index], diagnosis.reference[row, index]
            yield (
                self.names[index],
                text.numbers(diagnosis.positions_m[index].round(6) + 0.0),
                text.band(diagnosis.freq_hz[row]),
                f"{to_db(found / wanted):+.1f}" if wanted else "should be off",
                f"{np.angle(found / wanted, deg=True):+.0f}" if wanted else "",
                f"{diagnosis.departure[row, index]:.2f}",
            )

    def _pictures(self) -> Iterator[tuple["Figure", str]]:
        from fewfield import plots
        from fewfield.plots.figures import new_figure

        yield (
            self.pattern_figure,
            "The far field: the plane of its peak and the one across, with a band of two standard "
            "deviations, and a map.",
        )
        if self.transform:
            figure = new_figure(12, 4)
            for ax, phi in zip(figure.subplots(1, 2), self._cut_planes(), strict=True):
                for name, far in (("reconstruction", self.pattern), ("transform", self.transform)):
                    cut = far.select(far.freq_hz[0]).cut(phi_deg=phi, step_deg=0.2)
                    plots.cut(cut, range_db=60, ax=ax, label=name)
                ax.set_title(f"phi = {phi} deg")
                ax.legend()
            yield (
                figure,
                "Against the classical plane-wave transform, which takes the probe as ideal.",
            )
        elements = " Below: each element against its reference." * bool(self.diagnosis)
        yield (
            self.aperture_figure,
            f"The stronger polarisation of the aperture field, and the currents.{elements}",
        )
        if isinstance(self.samples, NearField):
            figure = new_figure(12, 4.2)
            for ax, phase in zip(figure.subplots(1, 2), (False, True), strict=True):
                plots.near_field(self.samples, phase=phase, ax=ax)
            yield figure, "The readings, in the stronger polarisation."


def _listed(words: list[str]) -> str:
    return ", ".join(words[:MOST_LISTED]) + ", ..." * (len(words) > MOST_LISTED)


def _measured(budget: Budget) -> str:
    found = ", ".join(f"{name} {size:.3g}" for name, size in budget.measured.items())
    return f"; measured from the scan: {found}" * bool(found)


def _figure_lines(budget: Budget) -> Iterator[tuple[str, str]]:
    theta, phi, level = (budget.figures[f"peak_{n}"] for n in ("theta_deg", "phi_deg", "level_dbv"))
    place = f"theta {theta.value:.2f} deg, phi {round(phi.value or 0, 2) % 360:.2f} deg"
    yield "peak direction", place + _band(theta)
    yield "peak level", f"{level.value:.2f} dBV{_band(level)} (r E, for readings in V/m)"
    for name, (label, unit) in _LABELS.items():
        figure = budget.figures[name]
        if figure.value is None:
            yield label, "not measured" if figure.note == "not measured" else "none"
        else:
            doubt = " (reaches outside the valid region)" * ("valid region" in figure.note)
            yield label, f"{figure.value:.2f} {unit}{_band(figure)}{doubt}"


def _band(figure: Merit) -> str:
    return "" if figure.uncertainty is None else f" +- {text.upwards(2 * figure.uncertainty)}"


def _merits(budget: Budget, far: FarField) -> Iterator[tuple[str, str, str, str]]:
    """Each figure with its own warnings, or the reason why there is none."""
    for name, (label, unit) in _LABELS.items():
        value, _, note = figure = budget.figures[name]
        yield f"{label} ({unit})", "none" if value is None else f"{value:.2f}", note, _band(figure)
    for name, label in _OTHER_MERITS.items():
        with recording(quiet=True) as warned:
            try:
                shown = ", ".join(f"{n:.2f}" for n in np.ravel(FIGURES[name](far, far.peak)))
                remark = "; ".join(dict.fromkeys(map(str, warned)))
            except FewfieldError as error:
                shown, remark = "none", str(error)
        yield label, shown, remark, ""
