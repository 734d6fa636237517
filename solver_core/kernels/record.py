"""Kernel state as one pointer.

A named tuple of arrays is copied field by field at every call, which dominates both compile time and the cost
of a small kernel. A `Record` is a C struct instead: kernels see its arrays as bare pointers (indexing only: no
length, slices, negative indices or bounds checks), and may assign its `int` and `float` fields. With
NUMBA_DISABLE_JIT=1 the same kernels run on the NumPy arrays, with bounds checks.
"""

import typing
from collections.abc import Callable
from typing import Any, ClassVar, TypeVar

import numba
import numpy as np
from llvmlite import ir
from numba import extending, types
from numba.core import imputils
from numba.core.typing import templates
from numba.mviewbuf import memoryview_get_buffer
from numpy.typing import NDArray

from solver_core.kernels.arrays import SCALAR_OF

Array = TypeVar("Array", bound=NDArray[Any])


class _RecordType(types.Type):  # type: ignore[misc]
    def __init__(self, name: str, fields: dict[str, Any]) -> None:
        self.fields = fields
        super().__init__(name)


def _field_type(annotation: Any) -> Any:
    if annotation is int:
        return types.int64
    if annotation is float:
        return types.float64
    if scalar := SCALAR_OF.get(annotation):
        # numba cannot store through a pointer to bool, so kernels see flags as bytes.
        return types.CPointer(types.uint8 if scalar is np.bool_ else numba.from_dtype(np.dtype(scalar)))
    return annotation._numba_type_


class _Number:
    """A cell that holds a number, which kernels may change."""

    def __init__(self, cell: int, view: str) -> None:
        self.cell, self.view = cell, view

    def __get__(self, record: "Record", owner: type) -> Any:
        return record.__dict__[self.view][self.cell]

    def __set__(self, record: "Record", value: Any) -> None:
        record.__dict__[self.view][self.cell] = int(value) if self.view == "_cells" else value


class _Reference:
    """A cell that holds the address of an array or of another record. Reading finds the object in the record's dict."""

    def __init__(self, name: str, cell: int, kind: Any) -> None:
        self.name, self.cell, self.kind = name, cell, kind
        self.dtypes: set[np.dtype[Any]] = set()
        if isinstance(kind, types.CPointer):
            self.dtypes = {np.dtype(kind.dtype.name), np.dtype(kind.dtype.name.replace("uint8", "bool"))}

    def __set__(self, record: "Record", value: Any) -> None:
        if not self.dtypes:
            record._cells[self.cell] = value._address
        elif value.dtype in self.dtypes and value.flags.c_contiguous:
            record._cells[self.cell] = memoryview_get_buffer(value, True)
        else:
            raise TypeError(f"{self.name} must be a contiguous array of {self.kind.dtype}, not {value.dtype}")
        record.__dict__[self.name] = value


class Record:
    """Subclass this, and annotate fields as `int`, `float`, an array type of arrays.py or another record.

    Numbers start at 0. A small solve makes dozens of records, so making one is kept cheap.
    """

    _numba_type_: ClassVar[Any]
    _setters: ClassVar[dict[str, Callable[["Record", Any], None]]]

    def __init_subclass__(cls) -> None:
        fields = {name: _field_type(annotation) for name, annotation in cls.__annotations__.items()}
        cls._numba_type_, cls._setters = _RecordType(f"{cls.__module__}.{cls.__name__}", fields), {}
        for cell, (name, kind) in enumerate(fields.items()):
            view = {types.int64: "_cells", types.float64: "_floats"}.get(kind)
            field = _Number(cell, view) if view else _Reference(name, cell, kind)
            setattr(cls, name, field)
            cls._setters[name] = field.__set__

    def __init__(self, **values: Any) -> None:
        setters = self._setters
        memory = memoryview(bytearray(8 * len(setters)))
        self._cells, self._floats = memory.cast("q"), memory.cast("d")
        self._address: int = memoryview_get_buffer(memory)
        for name, value in values.items():
            if name not in setters:
                raise TypeError(f"{type(self).__name__} has no field {name}")
            setters[name](self, value)


def tail(array: Array, start: int) -> Array:
    """`array[start:]`, also for a record's array inside a kernel."""
    return typing.cast(Array, array[start:])


def _model(manager: Any, kind: Any) -> Any:
    return extending.models.PrimitiveModel(manager, kind, ir.IntType(64).as_pointer())


def _unbox(kind: Any, record: Any, unboxer: Any) -> Any:
    address = unboxer.pyapi.object_getattr_string(record, "_address")
    pointer = unboxer.pyapi.long_as_voidptr(address)
    unboxer.pyapi.decref(address)
    return extending.NativeValue(unboxer.builder.bitcast(pointer, ir.IntType(64).as_pointer()))


class _Attributes(templates.AttributeTemplate):  # type: ignore[misc]
    key = _RecordType

    def generic_resolve(self, kind: Any, name: str) -> Any:
        return kind.fields.get(name)


def _cell(context: Any, builder: Any, kind: Any, record: Any, name: str) -> Any:
    cell = builder.gep(record, [ir.IntType(64)(list(kind.fields).index(name))], inbounds=True)
    return builder.bitcast(cell, context.get_value_type(kind.fields[name]).as_pointer())


def _load(context: Any, builder: Any, kind: Any, record: Any, name: str) -> Any:
    value = builder.load(_cell(context, builder, kind, record, name))
    if not isinstance(kind.fields[name], types.Number):
        # Only Python replaces an array, so its address may be hoisted out of any loop.
        value.set_metadata("invariant.load", builder.module.add_metadata([]))
    return value


def _store(context: Any, builder: Any, signature: Any, arguments: Any, name: str) -> None:
    kind, given = signature.args
    value = context.cast(builder, arguments[1], given, kind.fields[name])
    builder.store(value, _cell(context, builder, kind, arguments[0], name))


def _type_tail(context: Any) -> Any:
    return lambda array, start: array if isinstance(array, types.CPointer) else None


def _lower_tail(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    return builder.gep(arguments[0], [context.cast(builder, arguments[1], signature.args[1], types.int64)])


extending.register_model(_RecordType)(_model)
extending.unbox(_RecordType)(_unbox)
templates.infer_getattr(_Attributes)
imputils.lower_getattr_generic(_RecordType)(_load)
imputils.lower_setattr_generic(_RecordType)(_store)
extending.type_callable(tail)(_type_tail)
imputils.lower_builtin(tail, types.CPointer, types.Integer)(_lower_tail)
