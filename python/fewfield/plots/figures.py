"""Figures that belong to no window: making, painting and saving them."""

from typing import cast

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from fewfield._support import files
from fewfield._support.arrays import Reals
from fewfield._support.errors import FileError
from fewfield.fields.geometry import scanners

# Okabe and Ito's palette, which readers with any common colour blindness can tell apart.
COLORS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
# Lightness alone orders the first; the second meets itself at 180 degrees.
LEVEL_COLORS, PHASE_COLORS = "viridis", "twilight"
PICTURE_SUFFIXES = (".png", ".svg", ".pdf")


def new_figure(width_in: float = 7, height_in: float = 4.2) -> Figure:
    """An empty figure."""
    return Figure(figsize=(width_in, height_in), layout="constrained")


def paint(
    ax: Axes, x: Reals, y: Reals, image: Reals, label: str, limits: tuple[float, float], colors: str
) -> None:
    """Draw an image (len(y), len(x)) on even axes, with its colour bar."""
    painted = ax.imshow(
        image,
        origin="lower",
        extent=(x[0], x[-1], y[0], y[-1]),
        cmap=colors,
        vmin=limits[0],
        vmax=limits[1],
        interpolation="nearest",
    )
    ax.figure.colorbar(painted, ax=ax, label=label, shrink=0.9)


def widest_two(axes: scanners.Axes) -> tuple[Reals, list[str]]:
    """The coordinates (N, 2) and the labels of the two axes along which a scanner moves most."""
    widest = np.sort(np.argsort(-np.ptp(axes.coordinates, axis=0), kind="stable")[:2])
    return axes.coordinates[:, widest], [axes.labels[axis] for axis in widest]


def save_picture(ax: Axes, path: files.PathLike) -> None:
    """Write the figure of some axes whole or not at all, in the format of the suffix."""
    suffix = files.as_path(path).suffix.lower()
    if suffix not in PICTURE_SUFFIXES:
        raise FileError(f"{path}: end the name of a picture in {', '.join(PICTURE_SUFFIXES)}")
    with files.atomic(path) as scratch:
        cast(Figure, ax.figure).savefig(scratch, format=suffix[1:], dpi=130)
