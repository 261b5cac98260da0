"""Measuring time and memory."""

import time
import tracemalloc
from pathlib import Path


def traced(job):
    """Its result, and the most bytes that Python and NumPy held for it at once."""
    tracemalloc.start()
    result = job()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return result, peak


def measured(job, arguments=()):
    """Its time, the peak memory of this process in GB, and its result."""
    start = time.perf_counter()
    result = job(*arguments)
    seconds = time.perf_counter() - start
    # getrusage would report the parent's peak, which a child inherits.
    peak_kb = Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0]
    return seconds, int(peak_kb) * 1024 / 1e9, result
