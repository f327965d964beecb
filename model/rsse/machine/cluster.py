"""A Dask cluster whose workers may come and go, and must all run this very code."""

import hashlib
import inspect
import logging
import pickle
import sys
import time
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from functools import cache, partial
from importlib.metadata import version
from pathlib import Path
from typing import Any

import rsse
from rsse.errors import InputError, ToolError
from rsse.machine.extras import describe_missing_extra

ANSWER_SECONDS = 10  # for the scheduler to accept a connection; three times that for a reply
NO_WORKER_SECONDS = 60
_POLL_SECONDS = 1.0
_PYTHON = "Python {}.{}".format(*sys.version_info)


class ClusterError(ToolError):
    """The cluster cannot go on, through no fault of the study."""


def _dask_differs(what: str, error: Exception) -> ClusterError:
    return ClusterError(
        f"{what}, but this is Dask {version('distributed')}, and they do not work together "
        f"({error!r:.100}): install one release of Dask throughout"
    )


@cache
def release() -> str:
    """Return the version, and a hash of the source: unreleased changes share a version."""
    root, digest = Path(rsse.__file__).parent, hashlib.sha256()
    for name in sorted(path.relative_to(root).as_posix() for path in root.rglob("*")):
        if name.endswith((".py", ".cpp", ".h")) and not name.startswith("_bundled"):
            digest.update(name.encode() + (root / name).read_bytes().replace(b"\r\n", b"\n"))
    return f"rsse {rsse.__version__} (source {digest.hexdigest()[:8]})"


def _on_worker(python: str, wanted: str, task: bytes | None) -> tuple[str, str, object]:
    """Return a worker's address, what it runs and, if that is what is wanted, the task's result."""
    import pickle
    import sys
    from contextlib import suppress

    from distributed import get_worker

    found = "Python {}.{}".format(*sys.version_info)
    if found == python:
        found = "no rsse that can be imported"
        with suppress(ImportError, AttributeError):
            found = f"rsse {__import__('rsse').__version__} (other source)"
            found = __import__("rsse.machine.cluster").machine.cluster.release()
    if task is None:  # outside a task Dask knows no worker, and adds the address itself
        return "", found, None
    return get_worker().address, found, pickle.loads(task)() if found == wanted else None


@cache
def _guard_source() -> str:
    return inspect.getsource(_on_worker)


def _guarded(task: bytes | None) -> Callable[[], tuple[str, str, Any]]:
    """Return a call of `_on_worker` that any Python can make, with any rsse or none.

    The function travels as text, and its task as bytes. Dask would send bytecode, on which another
    version of Python crashes, and a worker may join at any time.
    """
    names = {"source": _guard_source(), "names": {}, "given": (_PYTHON, release(), task)}
    return partial(eval, "exec(source, names) or names['_on_worker'](*given)", names)


class Cluster:
    """The `Workers` of one Dask scheduler."""

    def __init__(self, client: Any, address: str) -> None:
        self._client, self._address = client, address
        self._threads, self._counted = 0, -_POLL_SECONDS
        self._other_dask = ""  # it may work, so it is only blamed for a failure
        self._check_versions()
        self._count_threads()
        with self._reaching():
            replies = client.run(
                _guarded(None), on_error="ignore", callback_timeout=NO_WORKER_SECONDS
            )
        for worker, (_, found, _) in replies.items():
            self._check(f"the worker at {worker}", found)

    @property
    def in_flight(self) -> int:
        return 4 * self._count_threads()

    def submit(self, function: Callable[..., Any], /, *arguments: Any) -> Any:
        with self._reaching():
            task = pickle.dumps(partial(function, *arguments))
            return self._client.submit(_guarded(task), pure=False)

    def result(self, future: Any) -> Any:
        from distributed import KilledWorker

        while True:
            with self._reaching(), suppress(TimeoutError):
                try:
                    worker, found, result = future.result(timeout=ANSWER_SECONDS / 2)
                except KilledWorker:
                    raise ClusterError("one worker after another died on a block") from None
                self._check(f"the worker at {worker}", found)
                return result
            self._count_threads()

    def cancel(self, future: Any) -> None:
        future.release()  # unlike its `cancel`, this needs no answer from the scheduler

    def _check_versions(self) -> None:
        """Refuse another Python on the scheduler or a worker, before either is sent any code."""
        with self._reaching():
            versions = self._client.get_versions()
        nodes = {f"the Dask scheduler at {self._address}": versions["scheduler"]}
        nodes |= {f"the worker at {name}": each for name, each in versions["workers"].items()}
        for node, found in nodes.items():
            python = "Python {}.{}".format(*found["host"]["python"].split("."))
            if python != _PYTHON:
                self._check(node, python)
            if (dask := found["packages"]["distributed"]) != version("distributed"):
                self._other_dask = self._other_dask or f"{node} has Dask {dask}"

    def _check(self, node: str, found: str) -> None:
        if found.startswith("Python"):
            raise ClusterError(
                f"{node} has {found}, but this is {_PYTHON}, and Dask needs one version "
                f"throughout: start it again on {_PYTHON}"
            )
        if found != release():
            raise ClusterError(
                f"{node} has {found}, but this is {release()}, and counts may "
                "differ between releases: stop that worker, or install this release on it"
            )

    @contextmanager
    def _reaching(self) -> Iterator[None]:
        try:
            yield
        except ToolError:
            raise
        except Exception as error:
            running = self._client.status == "running"
            if running and self._other_dask and not isinstance(error, OSError):
                raise _dask_differs(self._other_dask, error) from None
            # A closed client fails in many ways, some of them with a bare Exception.
            if running and not isinstance(error, OSError | CancelledError):
                raise
            raise ClusterError(f"lost the Dask scheduler at {self._address}") from None

    def _count_threads(self) -> int:
        """Return the workers' threads as of the last second, waiting a while if there is none."""
        started, warned = time.monotonic(), False
        while time.monotonic() > self._counted + _POLL_SECONDS:
            with self._reaching():
                threads = self._client.nthreads(callback_timeout=3 * ANSWER_SECONDS)
            if threads:
                self._threads, self._counted = sum(threads.values()), time.monotonic()
                break
            alone = f"the Dask scheduler at {self._address} has"
            if time.monotonic() > started + NO_WORKER_SECONDS:
                raise ClusterError(f"{alone} had no worker for {NO_WORKER_SECONDS} s")
            if not warned:
                waiting = f"{alone} no worker: waiting up to {NO_WORKER_SECONDS} s for one"
                warnings.warn(waiting, RuntimeWarning, stacklevel=1)
                warned = True
            time.sleep(_POLL_SECONDS / 4)
        return self._threads


@contextmanager
def _quiet(name: str) -> Iterator[None]:
    logger = logging.getLogger(name)
    level = logger.level
    logger.setLevel(logging.CRITICAL + 1)
    try:
        yield
    finally:
        logger.setLevel(level)


@contextmanager
def open_cluster(address: str) -> Iterator[Cluster]:
    try:
        from distributed import Client
    except ImportError:
        raise ToolError(describe_missing_extra("Dask", "cluster")) from None
    if not isinstance(address, str) or not address.strip():  # Dask would start a cluster of its own
        raise InputError(f"scheduler must be an address such as tcp://HOST:8786, not {address!r}")
    # Dask logs a traceback for each failure that is reported here in a line.
    with _quiet("distributed"), _quiet("distributed.client"), _quiet("tornado.application"):
        client = Client.__new__(Client)  # to have it even if it fails to start
        try:
            Client.__init__(client, address, timeout=ANSWER_SECONDS, set_as_default=False)
        except (OSError, ValueError) as error:
            raise InputError(f"cannot reach a Dask scheduler at {address!r}: {error}") from None
        except Exception as error:
            client.status = "closed"  # or deleting it would hang, and then print a traceback
            other = f"the scheduler at {address} seems to have another Dask"
            raise _dask_differs(other, error) from None
        try:
            yield Cluster(client, address)
        finally:
            with suppress(OSError):
                client.close(timeout=ANSWER_SECONDS)
