"""A drawing of the matrix before and after reordering."""

from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from solver_core.analysis.picture import Picture, bin_matrix
from solver_core.errors import ChainLPError
from solver_core.model.problem import Problem
from solver_core.model.solution import Structure

if TYPE_CHECKING:
    from matplotlib.axes import Axes

CELLS = 300
MOST_OUTLINES = 150  # more would hide the nonzeros, so lower levels are left out


def draw(problem: Problem, structure: Structure, path: str | Path) -> None:
    """Write the drawing in the format that the suffix of `path` names."""
    try:
        from matplotlib.figure import Figure
    except ImportError as error:
        raise ChainLPError("plots need matplotlib: pip install 'chainlp[plot]'") from error
    figure = Figure(figsize=(12, 6.4), layout="constrained")
    before, after = figure.add_subplot(1, 2, 1), figure.add_subplot(1, 2, 2)
    rows, columns = problem.matrix.shape
    figure.suptitle(
        f"{problem.name or 'Matrix'}: {rows:,} rows, {columns:,} columns, {problem.matrix.nnz:,} nonzeros",
        parse_math=False,
    )
    _draw(before, bin_matrix(problem, None, CELLS), "As given")
    summary = f"blocks {len(structure.blocks):,}, depth {structure.depth}, longest chain {structure.chain_rows:,}"
    _draw(after, bin_matrix(problem, structure, CELLS), f"Reordered ({structure.orientation}): {summary}")
    try:
        figure.savefig(path, dpi=130)
    except (OSError, ValueError) as error:
        raise ChainLPError(f"cannot write the plot to {path}: {error}") from error


def _draw(axes: "Axes", picture: Picture, title: str) -> None:
    rows, columns = (max(count, 1) for count in picture.shape)
    shades = np.where(picture.counts > 0, np.log1p(picture.counts), np.nan)
    darkest = float(np.log1p(max(picture.counts.max(), 1)))
    extent = 0, columns, rows, 0
    axes.imshow(shades, "Blues", vmin=-darkest, vmax=darkest, extent=extent, aspect="auto", interpolation="nearest")
    down_to_level = np.cumsum(np.bincount([0, *(block.level for block in picture.blocks)])) - 1
    for block in picture.blocks:
        if down_to_level[block.level] <= MOST_OUTLINES:
            (top, bottom), (left, right) = block.rows, block.columns
            axes.plot([left, right, right, left, left], [top, top, bottom, bottom, top], "darkorange", linewidth=0.6)
    # The margin keeps linking rows and columns, which come first, clear of the frame.
    limits = {"xlim": (-0.015 * columns, 1.015 * columns), "ylim": (1.015 * rows, -0.015 * rows)}
    axes.set(title=title, xlabel="column", ylabel="row", **limits)
