"""Tell a listener when kernels start to be compiled, in this process or in its workers.

This module imports no numba, so a command can listen before it knows whether it needs any.
"""

import tempfile
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

# Called with whether the compiled code will be cached.
CompileListener = Callable[[bool], None]

_POLL_SECONDS = 0.1
_MARKERS = {True: "cached", False: "not-cached"}
_waiting: list[CompileListener] = []
_lock = threading.Lock()


@contextmanager
def on_first_compile(listener: CompileListener) -> Iterator[None]:
    """Call the listener once, at the first ``announce_compile`` within the block."""
    with _lock:
        _waiting.append(listener)
    try:
        yield
    finally:
        with _lock, suppress(ValueError):
            _waiting.remove(listener)


def announce_compile(is_cached: bool) -> None:
    """Call the listeners that have not yet been called."""
    with _lock:
        listeners, _waiting[:] = _waiting[:], []
    for listener in listeners:
        listener(is_cached)


@contextmanager
def relay_from_workers() -> Iterator[Path | None]:
    """Yield a folder for ``mark_compile``, and announce here what workers mark there.

    It is None if nobody listens, or if no temporary folder can be made.
    """
    with ExitStack() as stack:
        folder = None
        if _waiting:
            with suppress(OSError):
                made = tempfile.TemporaryDirectory(prefix="tempdep-", ignore_cleanup_errors=True)
                folder = Path(stack.enter_context(made))
        if folder is not None:
            ended = threading.Event()
            watcher = threading.Thread(target=_watch, args=(folder, ended), daemon=True)
            watcher.start()
            stack.callback(watcher.join)
            stack.callback(ended.set)
        yield folder


def mark_compile(folder: Path | None, is_cached: bool) -> None:
    """Leave a mark in the folder of ``relay_from_workers``, if there is one."""
    if folder is not None:
        with suppress(OSError):
            (folder / _MARKERS[is_cached]).touch()


def _watch(folder: Path, ended: threading.Event) -> None:
    """Announce the first mark in the folder, looking a last time once the work has ended."""
    is_last = False
    while _waiting and not is_last:
        is_last = ended.wait(_POLL_SECONDS)
        for is_cached, name in _MARKERS.items():
            if (folder / name).exists():
                announce_compile(is_cached)
