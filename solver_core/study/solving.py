"""Solves variants on one kept model."""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

from solver_core.control.observer import Observer
from solver_core.kept import KeptModel
from solver_core.kernels.arrays import Floats
from solver_core.model.fields import INFINITE_FROM
from solver_core.model.growth import GROWTH_FIELDS, Keyed
from solver_core.model.lp import Termination
from solver_core.model.options import Options
from solver_core.model.problem import Problem
from solver_core.model.removal import REMOVAL_FIELDS, new_places
from solver_core.model.revision import revision_of
from solver_core.model.solution import WarmStart
from solver_core.study.design import VECTOR_FIELDS, Report, changes_of
from solver_core.study.results import VariantResult

_UNREPORTED: dict[str, Any] = {"trace": "none", "ranging": False, "explain": False}


class VariantSolver:
    """Each batch begins from the same saved state, so its results do not depend on the batches solved before it."""

    def __init__(self, problem: Problem, start: WarmStart | None, options: Options | None = None) -> None:
        self._model = KeptModel(problem, options, start=start)
        self._keyed, self._saved = Keyed.of(self._model.problem), self._model.save()

    def solve(
        self,
        first_index: int,
        batch: Iterable[Mapping[str, Any]],
        report: Report,
        observer: Observer | None = None,
        allowed: Callable[[Options], Options] = lambda options: options,
    ) -> Iterator[VariantResult]:
        """`allowed` turns the options that a variant asks for into those that it gets."""
        model, before, asked, options = self._model, None, None, None
        for index, variant in enumerate(batch, first_index):
            changes = changes_of(variant)
            # As in a sweep, a variant that overwrites all that the last one changed goes on from that one's basis.
            if (footprint := _footprint(changes)) is None or footprint != before:
                model.restore(self._saved)
            model.revise(changes)
            if model.problem.options is not asked:
                asked = model.problem.options
                options = allowed(replace(asked, **_UNREPORTED))
            solution = model.solve(options, observer)
            before = footprint if solution.termination is Termination.OPTIMAL else None
            (columns, rows), has_point = self._places(changes, report), solution.objective is not None
            yield VariantResult(
                index,
                variant.get("name"),
                solution.termination,
                _finite(solution.objective),
                int(solution.iterations),
                _entries(solution.x if has_point else None, columns),
                _entries(solution.duals if has_point else None, rows),
            )

    def _places(self, changes: Mapping[str, Any], report: Report) -> Sequence[Sequence[int | None]]:
        """Of the reported columns and rows in the variant's problem."""
        places = [report.column_indices, report.row_indices]
        moving = (*REMOVAL_FIELDS, *GROWTH_FIELDS) if None in places[0] or None in places[1] else REMOVAL_FIELDS
        if changes.keys().isdisjoint(moving):
            return places
        revision = revision_of(self._keyed, changes)
        if removal := revision.removal:
            moved = new_places(removal.shape[1], removal.columns), new_places(removal.shape[0], removal.rows)
            places = [
                [None if old is None or new[old] < 0 else int(new[old]) for old in side]
                for side, new in zip(places, moved, strict=True)
            ]
        sides = (
            (report.columns, report.column_indices, revision.keyed.columns),
            (report.rows, report.row_indices, revision.keyed.rows),
        )
        return [
            [
                keys.index_of_name.get(label) if old is None else place
                for label, old, place in zip(labels, olds, side, strict=True)
            ]
            for (labels, olds, keys), side in zip(sides, places, strict=True)
        ]


def _footprint(changes: Mapping[str, Any]) -> dict[str, object] | None:
    """What the changes set. None unless the same places can be set again as if they had never been."""
    if not changes.keys() <= VECTOR_FIELDS or any(change is None for change in changes.values()):
        return None
    if "rhs" in changes:  # Its meaning depends on which sides a row has.
        sides = changes["rhs"].values() if isinstance(changes["rhs"], Mapping) else changes["rhs"]
        are_finite = all(isinstance(side, int | float) and abs(side) < INFINITE_FROM for side in sides)
        if not are_finite or "row_lower" in changes or "row_upper" in changes:
            return None
    return {field: set(change) if isinstance(change, Mapping) else None for field, change in changes.items()}


def _finite(value: float | None) -> float | None:
    return float(value) + 0.0 if value is not None and math.isfinite(value) else None


def _entries(vector: Floats | None, places: Sequence[int | None]) -> list[float | None]:
    return [None if vector is None or place is None else _finite(vector[place]) for place in places]
