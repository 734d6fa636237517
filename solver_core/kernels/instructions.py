"""Instructions that numba has no name for. Most let threads agree inside kernels, without the interpreter's lock.

A write to a cell publishes all that the thread wrote before it. Without the compiler there is only one such thread.
"""

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import extending, types
from numba.core import cgutils, imputils

from solver_core.kernels.arrays import Floats, Ints, Longs

_WORD = ir.IntType(64)


def read_cell(cells: Longs, at: int) -> int:
    return int(cells[at])


def write_cell(cells: Longs, at: int, value: int) -> None:
    cells[at] = value


def count_up(cells: Longs, at: int) -> None:
    cells[at] += 1


def claim(cells: Longs, at: int, seen: int) -> bool:
    """Count up, unless another thread has done so since the cell was seen."""
    is_unchanged = bool(cells[at] == seen)
    cells[at] += is_unchanged
    return is_unchanged


def relax() -> None:
    """Tell the processor that this thread is waiting."""


def prefetch(values: Floats | Ints, at: int) -> None:
    """Begin to load an item into the cache. It need not exist."""


def call_pass(address: int, record: int, part: int) -> None:
    """Run a part of a compiled pass on the record at this address."""
    raise NotImplementedError("only kernels call by address")


def lowering(write: Callable[..., Any]) -> Callable[..., Any]:
    """`write` gets the builder and the arguments, with integers as words."""

    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        words = (
            context.cast(builder, value, kind, types.int64) if isinstance(kind, types.Integer) else value
            for kind, value in zip(signature.args, arguments, strict=True)
        )
        value = write(builder, *words)
        return context.get_dummy_value() if value is None else value

    return lower


def compile_as(function: Callable[..., Any], result: Any, write: Callable[..., Any]) -> None:
    extending.type_callable(function)(lambda _: lambda first=None, second=None, third=None, fourth=None: result)
    imputils.lower_builtin(function, types.VarArg(types.Any))(lowering(write))


def call_intrinsic(builder: Any, name: str, result: Any, *arguments: Any) -> Any:
    kind = ir.FunctionType(result, [argument.type for argument in arguments])
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), arguments)


def _read(builder: Any, cells: Any, at: Any) -> Any:
    return builder.load_atomic(builder.gep(cells, [at]), "acquire", 8)


def _write(builder: Any, cells: Any, at: Any, value: Any) -> None:
    builder.store_atomic(value, builder.gep(cells, [at]), "release", 8)


def _count_up(builder: Any, cells: Any, at: Any) -> None:
    builder.atomic_rmw("add", builder.gep(cells, [at]), _WORD(1), "acq_rel")


def _claim(builder: Any, cells: Any, at: Any, seen: Any) -> Any:
    outcome = builder.cmpxchg(builder.gep(cells, [at]), seen, builder.add(seen, _WORD(1)), "acq_rel", "acquire")
    return builder.extract_value(outcome, 1)


def _relax(builder: Any) -> None:
    """ARM's own hint, `yield`, takes no time on most cores. Its barrier `isb` takes about as long as x86's `pause`."""
    match builder.module.triple.partition("-")[0]:
        case "x86_64":
            name, arguments = "llvm.x86.sse2.pause", []
        case "aarch64" | "arm64":
            name, arguments = "llvm.aarch64.isb", [ir.IntType(32)(15)]
        case _:  # The loop still reads its cell on each turn.
            return
    call_intrinsic(builder, name, ir.VoidType(), *arguments)


def _prefetch(builder: Any, values: Any, at: Any) -> None:
    pointer, flag = builder.bitcast(builder.gep(values, [at]), ir.IntType(8).as_pointer()), ir.IntType(32)
    is_write, locality, is_data = flag(0), flag(3), flag(1)
    call_intrinsic(builder, "llvm.prefetch.p0", ir.VoidType(), pointer, is_write, locality, is_data)


def _call_pass(builder: Any, address: Any, record: Any, part: Any) -> None:
    kind = ir.FunctionType(ir.IntType(8).as_pointer(), [_WORD.as_pointer(), _WORD])
    builder.call(builder.inttoptr(address, kind.as_pointer()), [builder.inttoptr(record, _WORD.as_pointer()), part])


compile_as(read_cell, types.int64, _read)
compile_as(write_cell, types.void, _write)
compile_as(count_up, types.void, _count_up)
compile_as(claim, types.boolean, _claim)
compile_as(relax, types.void, _relax)
compile_as(prefetch, types.void, _prefetch)
compile_as(call_pass, types.void, _call_pass)
