"""Many scans in one go."""

from fewfield.batches.batch import reconstruct_batch
from fewfield.batches.summary import BatchResult

__all__ = ["BatchResult", "reconstruct_batch"]
