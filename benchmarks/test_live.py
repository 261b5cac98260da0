"""Whole live scans, a position at a time. An update is `ask`, `tell` and `done` together."""

import time

import numpy as np
import pytest
from threadpoolctl import threadpool_limits

import fewfield as ff
import scans


@pytest.fixture
def measure(record):
    def measure(scan, surface, reach, target_db):
        layout, start = ff.Positions(scan.points_m[reach], scan.axes[reach]), time.process_time()
        live = ff.LiveScan(surface, scan.freq_hz, layout, target_db)
        times = [time.process_time()]
        while not live.done:
            index = live.ask()
            live.tell(index, scan.values[reach[index]])
            times.append(time.process_time())
        fit = ff.reconstruct(live.samples(), surface)
        refit, updates = time.process_time() - times[-1], np.diff(times)
        true_db = scan.scan_enl_db(fit, reach[live.indices])
        record(
            f"{len(live)} of {len(layout)} positions; estimated {live.error_db[0]:.1f} dB, true "
            f"{true_db:.1f} dB; set-up {times[0] - start:.2g} s; mean update {updates.mean():.2g} "
            f"s, longest {updates.max():.2g} s; refit {refit:.2g} s"
        )
        assert live.converged
        assert abs(true_db - target_db) <= 4
        assert updates.mean() < refit / 10

    with threadpool_limits(1):  # the time of idle threads would count
        yield measure


@pytest.mark.parametrize("target_db", [-40, -60])
def test_live_array(measure, target_db):
    measure(scans.array(), ff.Box((1.45, 1.3, 0.05)), np.arange(55**2), target_db)


def test_live_sr40(measure, public_data):
    scan = scans.sr40(public_data, "2p25deg")
    reach = np.arange(0, len(scan.points_m), 7)
    measure(scan, scans.sr40_mesh(public_data), reach, -39)
