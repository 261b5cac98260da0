"""Networks in closed form."""

import numpy as np
import skrf

FREQ_HZ = np.linspace(1e9, 3e9, 41)


def network(freq_hz, s):
    return skrf.Network(frequency=skrf.Frequency.from_f(freq_hz, unit="Hz"), s=s, z0=50)


def band_pass(freq_hz, peak, q=50.0, center_hz=2e9):
    return network(freq_hz, peak / (1 + 1j * q * (freq_hz / center_hz - center_hz / freq_hz)))


def ladder(center_hz=2e9, shunt=3.0, delay_s=0.0, freq_hz=FREQ_HZ):
    """A lossy series resonator, then a shunt one: a passive two-port with four poles."""
    z = 0.1 + 8j * (freq_hz / center_hz - center_hz / freq_hz)
    y = 0.02 + 1j * shunt * (freq_hz / 2e9 - 2e9 / freq_hz)
    through = np.full_like(z, 2)
    s = np.array([[z * y + z - y, through], [through, z - y - z * y]]) / (2 + z * y + z + y)
    return network(freq_hz, np.moveaxis(s * np.exp(-2j * np.pi * freq_hz * delay_s), 2, 0))
