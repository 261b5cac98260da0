"""The batch that is timed, where a new process can import it."""

import fewfield as ff


def batch(scans, folder, data_sheet=False):
    return ff.reconstruct_batch(scans, ff.Plane(3), folder, step_deg=5, data_sheet=data_sheet)
