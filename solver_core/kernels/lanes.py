"""Eight floats as one value, for loops that are too short for the compiler's own vectors to pay.

LLVM splits them into the registers that the processor has. A load always reads eight places, so an array needs `LANES`
more after its last. Without the compiler they are NumPy arrays.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import extending, types
from numba.core import imputils

from solver_core.kernels.arrays import Floats
from solver_core.kernels.instructions import call_intrinsic, compile_as, lowering

LANES = 8
_VECTOR, _INDEX = ir.VectorType(ir.DoubleType(), LANES), ir.IntType(32)


def lanes_at(values: Floats, at: int) -> Floats:
    return values[at : at + LANES].copy()


def put_lanes(values: Floats, at: int, lanes: Floats) -> None:
    values[at : at + LANES] = lanes


def put_some_lanes(values: Floats, at: int, lanes: Floats, count: int) -> None:
    """The first `count`, or all if there are fewer."""
    values[at : at + min(count, LANES)] = lanes[:count]


def spread(value: float) -> Floats:
    return np.full(LANES, value)


def sum_of(lanes: Floats) -> float:
    return float(lanes.sum())


class _Lanes(types.Type):  # type: ignore[misc]
    pass


_LANES = _Lanes("Lanes")
extending.register_model(_Lanes)(lambda manager, kind: extending.models.PrimitiveModel(manager, kind, _VECTOR))


def _repeated(builder: Any, value: Any) -> Any:
    empty = ir.VectorType(value.type, LANES)(ir.Undefined)
    first = builder.insert_element(empty, value, _INDEX(0))
    return builder.shuffle_vector(first, empty, ir.VectorType(_INDEX, LANES)(None))


def _address(builder: Any, values: Any, at: Any) -> Any:
    return builder.bitcast(builder.gep(values, [at]), _VECTOR.as_pointer())


def _load(builder: Any, values: Any, at: Any) -> Any:
    return builder.load(_address(builder, values, at), align=8)


def _store(builder: Any, values: Any, at: Any, lanes: Any) -> None:
    builder.store(lanes, _address(builder, values, at), align=8)


def _store_some(builder: Any, values: Any, at: Any, lanes: Any, count: Any) -> None:
    mask = builder.icmp_signed("<", ir.VectorType(count.type, LANES)(list(range(LANES))), _repeated(builder, count))
    name, address = f"llvm.masked.store.v{LANES}f64.p0", _address(builder, values, at)
    call_intrinsic(builder, name, ir.VoidType(), lanes, address, _INDEX(8), mask)


def _sum(builder: Any, lanes: Any) -> Any:
    for half in (4, 2, 1):
        turned = ir.VectorType(_INDEX, LANES)([lane ^ half for lane in range(LANES)])
        lanes = builder.fadd(lanes, builder.shuffle_vector(lanes, lanes, turned))
    return builder.extract_element(lanes, _INDEX(0))


def _compile_operator(function: Callable[..., Any], count: int, write: Callable[..., Any]) -> None:
    def typer(first: Any, second: Any = _LANES) -> Any:
        return _LANES if first == second == _LANES else None

    extending.type_callable(function)(lambda _: typer)
    imputils.lower_builtin(function, *[_Lanes] * count)(lowering(write))


compile_as(lanes_at, _LANES, _load)
compile_as(put_lanes, types.void, _store)
compile_as(put_some_lanes, types.void, _store_some)
compile_as(spread, _LANES, _repeated)
compile_as(sum_of, types.float64, _sum)
_compile_operator(operator.add, 2, lambda builder, one, other: builder.fadd(one, other))
_compile_operator(operator.sub, 2, lambda builder, one, other: builder.fsub(one, other))
_compile_operator(operator.mul, 2, lambda builder, one, other: builder.fmul(one, other))
_compile_operator(abs, 1, lambda builder, lanes: call_intrinsic(builder, f"llvm.fabs.v{LANES}f64", _VECTOR, lanes))
