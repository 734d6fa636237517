"""The scenario tree, stage by stage. Its size is worked out and checked before it is built."""

import math
from dataclasses import dataclass
from decimal import Decimal

import numpy as np

from solver_core.errors import TooLargeError
from solver_core.formats.smps.stages import Stages
from solver_core.formats.smps.stoch import ROOT, Element, Randomness
from solver_core.formats.smps.targets import Part, Target
from solver_core.formats.source import Limits
from solver_core.kernels.arrays import Floats, Longs

_TOO_EARLY = "a value here belongs to the period {}, which is decided before this outcome is known"


@dataclass(frozen=True, eq=False)
class Level:
    """The nodes of one stage."""

    parent: Longs  # a node of the stage before; 0 for the root
    probability: Floats
    values: Floats  # by node and by the slot of a target


def build_tree(randomness: Randomness, stages: Stages, limits: Limits) -> list[Level]:
    build = _from_scenarios if randomness.scenarios else _from_elements
    return build(randomness, stages, limits)


def _check_size(node_counts: list[int], randomness: Randomness, stages: Stages, limits: Limits) -> None:
    targets, count = randomness.targets, len(node_counts)
    entries = np.bincount(stages.of_row[targets.core.matrix.indices], minlength=count)
    entries += [sum(t.part is Part.ENTRY and not t.core_value for t in of_stage) for of_stage in targets.of_stage]
    per_node = np.bincount(stages.of_row, minlength=count), np.bincount(stages.of_column, minlength=count), entries
    rows, columns, nonzeros = (sum(map(int.__mul__, node_counts, sizes.tolist())) for sizes in per_node)
    if max(rows, columns, nonzeros) > limits.max_nonzeros or sum(node_counts) > limits.max_scenario_nodes:
        raise TooLargeError(
            f"{randomness.source.name}: {_size(node_counts[-1])} scenarios expand to {_size(rows)} rows, "
            f"{_size(columns)} columns and {_size(nonzeros)} nonzeros; the limits are {limits.max_nonzeros:,} "
            f"of each, and {limits.max_scenario_nodes:,} nodes in the scenario tree"
        )


def _size(count: int) -> str:
    return f"{count:,}" if count < 10**12 else f"{Decimal(count):.2e}"


def _core_values(targets: list[Target], node_count: int) -> Floats:
    return np.tile(np.array([target.core_value for target in targets], np.float64), (node_count, 1))


def _from_elements(randomness: Randomness, stages: Stages, limits: Limits) -> list[Level]:
    """Every node branches into all combinations of the outcomes that become known at the next stage."""
    revealed: list[list[Element]] = [[] for _ in stages.names]
    owner: dict[Target, Element] = {}
    for element in randomness.elements:
        revealed[_stage_of(element, owner, randomness, stages)].append(element)
    counts: list[int] = []
    for elements in revealed:
        counts.append(math.prod([*counts[-1:], *(len(element.outcomes) for element in elements)]))
    _check_size(counts, randomness, stages, limits)

    levels = [
        Level(np.arange(count) // (count // before), np.ones(count), _core_values(targets, count))
        for count, before, targets in zip(counts, [1, *counts], randomness.targets.of_stage, strict=False)
    ]
    combinations = 1
    for stage, elements in enumerate(revealed):
        if stage:
            levels[stage].probability[:] = levels[stage - 1].probability[levels[stage].parent]
        for element in elements:
            combinations *= len(element.outcomes)
            _apply(element, stage, combinations, levels)
    return levels


def _stage_of(element: Element, owner: dict[Target, Element], randomness: Randomness, stages: Stages) -> int:
    source, last = randomness.source, len(stages.names) - 1
    first_use = min((target.stage for outcome in element.outcomes for target in outcome.values), default=last)
    stage = first_use if element.stage is None else element.stage
    for outcome in element.outcomes:
        for target in outcome.values:
            if owner.setdefault(target, element) is not element:
                raise source.error(outcome.line, f"{element.name} and {owner[target].name} set the same value")
            if target.stage < stage and len(element.outcomes) > 1:
                raise source.error(outcome.line, _TOO_EARLY.format(stages.names[target.stage]))
    if stage == 0 and len(element.outcomes) > 1:
        if first_use == 0:
            raise source.error(element.outcomes[1].line, "the first period cannot be random")
        return 1
    return stage


def _apply(element: Element, stage: int, combinations: int, levels: list[Level]) -> None:
    """Nodes are numbered in mixed radix; this element's digit is the last of the first `combinations`."""
    outcomes = element.outcomes

    def outcome_of_node(level: Level) -> Longs:
        count = len(level.parent)
        return np.arange(count) // max(count // combinations, 1) % len(outcomes)

    levels[stage].probability[:] *= np.array([outcome.probability for outcome in outcomes])[
        outcome_of_node(levels[stage])
    ]
    for target in dict.fromkeys(target for outcome in outcomes for target in outcome.values):
        default = outcomes[0].values.get(target, target.core_value)  # Later outcomes list only what differs.
        values = np.array([outcome.values.get(target, default) for outcome in outcomes])
        levels[target.stage].values[:, target.slot] = values[outcome_of_node(levels[target.stage])]


def _from_scenarios(randomness: Randomness, stages: Stages, limits: Limits) -> list[Level]:
    scenarios, stage_count = randomness.scenarios, len(stages.names)
    limits.check_words(randomness.source.name, len(scenarios) * stage_count)
    # Row ROOT is the core's own path. It has a node only at the stages where some scenario shares it.
    shared_stages = max(1, *(scenario.stage for scenario in scenarios if scenario.parent == ROOT))
    counts = (np.arange(stage_count) < shared_stages).astype(np.int64)
    node_of = np.tile(counts - 1, (len(scenarios) + 1, 1))
    for index, scenario in enumerate(scenarios):
        own = max(scenario.stage, 1)
        node_of[index, :own], node_of[index, own:] = node_of[scenario.parent, :own], counts[own:]
        counts[own:] += 1
    _check_size(counts.tolist(), randomness, stages, limits)

    probabilities = [scenario.outcome.probability for scenario in scenarios]
    levels = []
    for stage, targets in enumerate(randomness.targets.of_stage):
        nodes, parent = node_of[:-1, stage], np.zeros(counts[stage], np.int64)
        parent[nodes] = node_of[:-1, max(stage - 1, 0)]
        probability = np.bincount(nodes, probabilities).astype(np.float64)
        levels.append(Level(parent, probability, _core_values(targets, counts[stage])))
    _set_scenario_values(randomness, stages, node_of, levels)
    return levels


def _set_scenario_values(randomness: Randomness, stages: Stages, node_of: Longs, levels: list[Level]) -> None:
    """A scenario may repeat values of the nodes that it shares, but only the first to pass through may set them."""
    visited: set[tuple[int, int]] = set()
    for scenario, nodes in zip(randomness.scenarios, node_of.tolist(), strict=False):
        for stage in range(max(scenario.stage, 1), len(levels)) if scenario.parent != ROOT else ():
            levels[stage].values[nodes[stage]] = levels[stage].values[node_of[scenario.parent, stage]]
        for target, value in scenario.outcome.values.items():
            values, node = levels[target.stage].values, nodes[target.stage]
            if (target.stage, node) in visited and values[node, target.slot] != value:
                raise randomness.source.error(scenario.outcome.line, _TOO_EARLY.format(stages.names[target.stage]))
            values[node, target.slot] = value
        visited.update(enumerate(nodes))
