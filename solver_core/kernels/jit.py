"""How kernels are compiled and cached. Every private numba interface that we use for it is here."""

import functools
import hashlib
import os
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import platformdirs
from numba.core import caching
from numba.core.runtime import rtsys
from numba.cpython.unsafe.numbers import leading_zeros, trailing_zeros
from numba.extending import overload

Function = TypeVar("Function", bound=Callable[..., Any])

PACKAGE = Path(__file__).parents[1]
_IMPORT = re.compile(rb"^from (solver_core[\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)


def cache_directory() -> Path:
    """Where compiled kernels are kept."""
    return Path(os.environ.get("CHAINLP_CACHE_DIR") or platformdirs.user_cache_dir("chainlp")) / "kernels"


def _file_of(module: str) -> Path | None:
    path = PACKAGE.parent.joinpath(*module.split("."))
    return next((file for file in (path.with_suffix(".py"), path / "__init__.py") if file.is_file()), None)


@functools.cache
def _read(file: Path) -> tuple[bytes, list[Path]]:
    """A source file's digest, and the files of this package that it imports."""
    source = file.read_bytes()
    modules = []
    for package, names in _IMPORT.findall(source):
        modules += [package, *(package + b"." + name for name in re.findall(rb"\w+", names))]
    files = [_file_of(module.decode()) for module in modules]
    return hashlib.sha256(source).digest(), [file for file in files if file]


@functools.cache
def source_key(file: Path) -> str:
    """A hash of a file and of all that it imports: numba alone misses an edit to a callee in another file."""
    seen, waiting = {file}, [file]
    while waiting:
        fresh = set(_read(waiting.pop())[1]) - seen
        seen |= fresh
        waiting += fresh
    digests = sorted(_read(member)[0] for member in seen)
    return hashlib.sha256(b"".join(digests) + numba.__version__.encode()).hexdigest()[:20]


class _Locator(caching._CacheLocator):  # type: ignore[misc]
    """Files a kernel under the content of its sources, wherever those are installed."""

    def __init__(self, function: Any, file: str) -> None:
        self._py_file = file
        self._line = function.__code__.co_firstlineno
        self._key = source_key(Path(file))

    def get_cache_path(self) -> str:
        return str(cache_directory() / self._key)

    def get_source_stamp(self) -> str:
        return self._key

    def get_disambiguator(self) -> str:
        return str(self._line)

    @classmethod
    def from_function(cls, function: Any, file: str) -> "_Locator":
        return cls(function, file)


class _CacheFiles(caching.CompileResultCacheImpl):  # type: ignore[misc]
    _locator_classes = (_Locator,)


class _Cache(caching.FunctionCache):  # type: ignore[misc]
    _impl_class = _CacheFiles

    def load_overload(self, signature: Any, context: Any) -> Any:
        # numba's own version first imports all its implementations, which only compiling needs.
        rtsys.initialize(context)
        with self._guard_against_spurious_io_errors():
            return self._load_overload(signature, context)

    def save_overload(self, signature: Any, result: Any) -> None:
        try:
            super().save_overload(signature, result)
        except OSError:
            pass  # A read-only or full cache costs the next start its compile time, and no more.


def _compile(function: Function, **flags: bool) -> Function:
    # Full fastmath would assume that nothing is infinite, and bounds are.
    flags |= {"nogil": True, "no_cfunc_wrapper": True}
    dispatcher = numba.njit(error_model="numpy", fastmath={"reassoc", "contract"}, **flags)(function)
    if not numba.config.DISABLE_JIT:
        dispatcher._cache = _Cache(function)
    return cast(Function, dispatcher)


def _widened(kind: Any) -> Any:
    """One type for all signed integers and constants, so that a kernel is compiled once and not for each caller."""
    kind = numba.types.unliteral(kind)
    return numba.int64 if isinstance(kind, numba.types.Integer) and kind.signed else kind


def kernel(function: Function) -> Function:
    """A kernel that Python calls. It allocates nothing, so it runs without reference counting."""
    return _compile(function, _nrt=False)


def inner(function: Function) -> Function:
    """A kernel that only other kernels may call: without a Python wrapper it compiles faster."""
    dispatcher: Any = _compile(function, _nrt=False, no_cpython_wrapper=True)
    if not numba.config.DISABLE_JIT:
        resolve = dispatcher.get_call_template
        dispatcher.get_call_template = lambda kinds, keywords: resolve(tuple(map(_widened, kinds)), keywords)
    return cast(Function, dispatcher)


def allocating_kernel(function: Function) -> Function:
    """A kernel that Python calls and that creates arrays."""
    return _compile(function)


def lowest_bit(word: int) -> int:
    """The place of the lowest set bit of a 64-bit word: one instruction in a kernel."""
    return (int(word) & -int(word)).bit_length() - 1


def highest_bit(word: int) -> int:
    """The place of the highest set bit of a 64-bit word: one instruction in a kernel."""
    return (int(word) % 2**64).bit_length() - 1


overload(lowest_bit, strict=False, inline="always")(lambda word: lambda word: trailing_zeros(word))
overload(highest_bit, strict=False, inline="always")(lambda word: lambda word: 63 - leading_zeros(word))
