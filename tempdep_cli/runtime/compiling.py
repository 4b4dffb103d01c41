"""Compile loops with numba, with a cache that many processes can fill at once."""

import gc
import hashlib
import pickle
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import event
from numba.core.caching import FunctionCache
from numba.core.runtime import rtsys
from numba.extending import register_jitable

from tempdep_cli.errors import RunError
from tempdep_cli.runtime.atomic import atomic_write
from tempdep_cli.runtime.compile_events import announce_compile

_Function = TypeVar("_Function", bound=Callable[..., Any])
_DIGEST_BYTES = hashlib.sha256().digest_size
_NEWEST_TESTED_NUMBA = (0, 68)
_OPTIONS = {"fastmath": {"reassoc", "contract"}, "error_model": "numpy", "no_cfunc_wrapper": True}
# The short pipeline is written for one version. It checks no index, so NUMBA_BOUNDSCHECK ends it.
_HAS_SHORT_PIPELINE = (
    numba.version_info.short == _NEWEST_TESTED_NUMBA and not numba.config.BOUNDSCHECK
)
# The kernels' dispatchers, and whether each has a cache.
_is_cached: dict[Any, bool] = {}


@cache
def _core_digest() -> str:
    """A hash of every source file in ``core``, and of those that say how to compile them.

    A compiled kernel includes the kernels that it calls, so a change to any file may make it stale.
    """
    runtime = Path(__file__).parent
    sources = sorted((runtime.parent / "core").rglob("*.py"))
    sources += [runtime / f"{name}.py" for name in ("compiling", "lowering", "pipeline")]
    return hashlib.sha256(b"".join(path.read_bytes() for path in sources)).hexdigest()


class _HashedCacheIndex:
    """A replacement for numba's cache index, whose numbered files two processes can both claim.

    Here a file is named by a hash of what was compiled, so racing writers write the same thing.
    """

    def __init__(self, folder: str, function: Callable[..., Any]) -> None:
        self._prefix = Path(folder) / f"{function.__module__}.{function.__name__}"
        self._source = Path(function.__code__.co_filename)

    def _path(self, key: object) -> Path:
        """The cache file for this key, numba version and source code."""
        versions = key, numba.__version__, _core_digest()
        identity = repr(versions).encode() + self._source.read_bytes()
        return Path(f"{self._prefix}-{hashlib.sha256(identity).hexdigest()[:24]}.nbc")

    def load(self, key: object) -> Any:
        """The cached data for ``key``; None if it is absent or fails its checksum."""
        with suppress(OSError):
            stored = self._path(key).read_bytes()
            digest, payload = stored[:_DIGEST_BYTES], stored[_DIGEST_BYTES:]
            if hashlib.sha256(payload).digest() == digest:
                return pickle.loads(payload)
        return None

    def save(self, key: object, data: Any) -> None:
        """Write ``data`` atomically, after its checksum. A failure to write is ignored."""
        payload = numba.core.serialize.dumps(data)
        with suppress(OSError, RunError), atomic_write(self._path(key)) as stream:
            stream.write(hashlib.sha256(payload).digest() + payload)


class _Cache(FunctionCache):  # type: ignore[misc]
    """numba's function cache, with an index that is safe for simultaneous writers."""

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        self._cache_file = _HashedCacheIndex(self.cache_path, function)

    def load_overload(self, signature: Any, context: Any) -> Any:
        """The cached machine code or None, without loading the compiler where that is safe."""
        if numba.version_info.short > _NEWEST_TESTED_NUMBA:
            return super().load_overload(signature, context)
        # numba would first load its whole compiler, which takes longer than a test.
        # Running compiled code needs only its memory manager.
        rtsys.initialize(context)
        return self._load_overload(signature, context)


class _KernelCompiles(event.Listener):  # type: ignore[misc]
    """Announces each compile of a kernel, and meanwhile pauses the garbage collector.

    The compiler makes millions of objects, and searching them for garbage would slow it.
    """

    def __init__(self) -> None:
        self._was_collecting: list[bool] = []  # a stack, since a kernel compiles those it calls

    def on_start(self, started: Any) -> None:
        if (dispatcher := started.data["dispatcher"]) in _is_cached:
            self._was_collecting.append(gc.isenabled())
            gc.disable()
            announce_compile(_is_cached[dispatcher])

    def on_end(self, ended: Any) -> None:
        if ended.data["dispatcher"] in _is_cached and self._was_collecting.pop():
            gc.enable()


event.register("numba:compile", _KernelCompiles())


def compiled(function: _Function) -> _Function:
    """The function, compiled by numba on first use and cached on disk.

    It runs without the interpreter lock, and its sums may be reordered to vectorise.
    """
    return _kernel(function)


def in_place(function: _Function) -> _Function:
    """As ``compiled``, for plain loops that neither make an array nor return one.

    The caller hands over the arrays to fill. Such a kernel compiles in about half the time.
    """
    if not _HAS_SHORT_PIPELINE:
        return _kernel(function)
    from tempdep_cli.runtime.pipeline import ShortPipeline

    return _kernel(function, _nrt=False, pipeline_class=ShortPipeline)


def subroutine(function: _Function) -> _Function:
    """As ``in_place``, for a function that only kernels call. It is cached as part of them."""
    if not _HAS_SHORT_PIPELINE:
        return cast(_Function, register_jitable(**_OPTIONS)(function))
    from tempdep_cli.runtime.pipeline import register_subroutine

    register_subroutine(function, _OPTIONS | {"_nrt": False})
    return function


def _kernel(function: _Function, **options: Any) -> _Function:
    """numba's dispatcher for the function, with the cache of this module."""
    dispatcher = numba.njit(nogil=True, **_OPTIONS, **options)(function)
    _is_cached[dispatcher] = False
    # With no writable cache folder numba raises, and each process compiles for itself.
    with suppress(RuntimeError):
        dispatcher._cache = _Cache(function)
        _is_cached[dispatcher] = True
    return cast(_Function, dispatcher)
