"""Rational models as two sums over the same fixed poles: (3.11) to (3.19) of Mutonkole (2016).

Poles jump and swap places as a design changes. The weights of these sums need not, so they are what
is interpolated. They are real, (1 + K, 1 + R): the denominator, then each response's numerator.
"""

import numpy as np

from fewfield._support.arrays import Complexes, Reals
from fewfield.surrogates.networks import vector_fitting as vf
from fewfield.surrogates.networks.vector_fitting import Fractions


class Barycentric:
    """The form of one order over the scaled band from `low` to 1.

    Its fractions are made orthonormal over the band, so that an error in the weights is an error
    of the same size in the sums.
    """

    def __init__(self, low: float, order: int) -> None:
        self.low, self.order = low, order
        self._band = vf.on_axis(np.linspace(low, 1, max(128, 4 * order)))
        # Damped far more than (3.13), whose fractions are spikes.
        self._fixed = vf.spread_poles(self._band, order, damping=2.0)
        fractions = vf.stacked(vf.basis(self._band, self._fixed)) / np.sqrt(len(self._band))
        triangle = np.linalg.qr(fractions, mode="r")
        # Saved weights must mean the same under any LAPACK's choice of signs.
        self._mix = triangle * np.sign(np.diag(triangle))[:, None]
        self._unmix = np.linalg.inv(self._mix)
        self._on_band = self.basis(self._band)

    def basis(self, s: Complexes) -> Complexes:
        """What the weights multiply, (F, 1 + K)."""
        return vf.basis(s, self._fixed) @ self._unmix

    def weights(self, fit: Fractions) -> Reals:
        """The weights of a model without its delay, (3.14) to (3.16)."""
        to_poles = self._fixed[:, None] - fit.poles
        to_poles[to_poles == 0] = 1e-100
        to_fixed = self._fixed[:, None] - self._fixed + np.eye(self.order)
        # (3.14) in closed form. A product of ratios does not overflow.
        denominator = np.prod(to_poles / to_fixed, axis=1, keepdims=True)
        numerator = denominator * fit.constant + denominator / to_poles @ fit.residues
        sums = (vf.pairing(self._fixed).conj().T @ np.hstack([denominator, numerator])).real
        weights = self._mix @ np.vstack([np.append(1.0, fit.constant), sums])
        # Scaled in the band: f_0 = 1 would let a far pole, which the data hardly fix, scale all.
        return weights / np.exp(np.log(np.abs(self._on_band @ weights[:, 0]) + 1e-300).mean())

    def poles(self, weights: Reals) -> Complexes:
        """The eigenvalues of the state matrix (3.19a), of one port since all share them."""
        denominator, pairing = self._unmix @ weights[:, 0], vf.pairing(self._fixed)
        direct = denominator[0] or np.finfo(float).eps
        state = (pairing.conj().T * self._fixed) @ pairing
        state -= np.outer(denominator[1:], pairing.sum(axis=0)) / direct
        return vf.paired(np.linalg.eigvals(state.real).astype(complex))

    def fractions(self, weights: Reals, allowance: float = np.inf) -> Fractions:
        """Poles and residues. They are made stable if that changes S by less than `allowance`."""
        poles = self.poles(weights)
        peaks = poles.imag[(poles.imag > self.low) & (poles.imag < 1) & (poles.real < 0)]
        s = np.append(self._band, vf.on_axis(peaks))
        sums = np.vstack([self._on_band, self.basis(vf.on_axis(peaks))]) @ weights
        values = sums[:, 1:] / sums[:, :1]
        mirrored = vf.fit_residues(s, values, vf.mirrored(poles))
        if (poles.real < 0).all() or mirrored.error(s, values) <= allowance:
            return mirrored
        moved = vf.vector_fit(s, values, self.order, start=mirrored.poles)
        return moved if moved.error(s, values) <= allowance else vf.fit_residues(s, values, poles)
