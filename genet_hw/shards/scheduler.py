"""Calls on named workers through a Dask scheduler, and notices when either has gone."""

import time
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from typing import Any

from distributed import Client, Future, KilledWorker

from genet_hw.shards.worker import Missing
from genet_sim.errors import InputError, TargetError

_SECONDS_TO_CONNECT, _SECONDS_FOR_A_WORKER = 5, 20
_SECONDS_PER_ROLL_CALL = 1.0


def _connected(address: str) -> Client:
    """Connect, and close a client that fails: left to the collector, it can deadlock the next."""
    client = Client.__new__(Client)
    try:
        client.__init__(address, timeout=_SECONDS_TO_CONNECT, set_as_default=False)
    except BaseException:
        with suppress(Exception):
            client.close()
        raise
    return client


class Scheduler:
    """Takes an address, or a client that stays the caller's."""

    def __init__(self, scheduler: object) -> None:
        self._is_own = isinstance(scheduler, str)
        if isinstance(scheduler, Client):
            self._client, self.address = scheduler, getattr(scheduler.scheduler, "address", "")
            return
        if not isinstance(scheduler, str) or not scheduler.strip():
            raise InputError(f"scheduler must be an address or a Dask client, not {scheduler!r}")
        self.address = scheduler
        try:
            self._client = _connected(scheduler)
        except (ValueError, TypeError) as error:
            raise InputError(
                f"the scheduler's address must be like tcp://HOST:8786, not {scheduler!r} ({error})"
            ) from None
        except OSError:
            raise TargetError(
                f"no Dask scheduler answered at {scheduler} within {_SECONDS_TO_CONNECT} s; "
                "start one with `dask scheduler`"
            ) from None

    def workers(self) -> list[str]:
        """List the workers. Wait a while for the first, since one that died is often restarted."""
        deadline = time.monotonic() + _SECONDS_FOR_A_WORKER
        while not (found := self._roll_call()):
            if time.monotonic() > deadline:
                raise TargetError(
                    f"the scheduler at {self.address} has had no worker for "
                    f"{_SECONDS_FOR_A_WORKER} s; start one with `dask worker {self.address}`"
                )
            time.sleep(0.1)
        return found

    def _roll_call(self) -> list[str]:
        with self._translated_errors():
            return sorted(self._client.nthreads())

    def hold(self, payload: bytes) -> Future:
        """Store the payload as a task, so that the scheduler can hand it out after any loss."""
        with self._translated_errors(), warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            return self._client.submit(bytes, payload, pure=False)

    def call(self, worker: str, function: Callable[..., Any], *arguments: Any) -> Future:
        with self._translated_errors(), warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            return self._client.submit(function, *arguments, workers=[worker], pure=False)

    def answer(self, worker: str, call: Future) -> Any:
        """Wait for the answer to a call, or give `Missing` if the worker has gone."""
        while True:
            with self._translated_errors():
                try:
                    answer = call.result(timeout=_SECONDS_PER_ROLL_CALL)
                    break
                except KilledWorker:
                    return Missing()
                except TimeoutError:
                    pass
            if worker not in self._roll_call():
                return Missing()
        if isinstance(answer, Exception):
            raise answer
        return answer

    @contextmanager
    def _translated_errors(self) -> Iterator[None]:
        try:
            yield
        except (Exception, CancelledError) as error:
            if self._client.status != "running" or isinstance(error, OSError | CancelledError):
                raise TargetError(f"the scheduler at {self.address} has gone") from None
            raise TargetError(
                f"the cluster at {self.address} failed ({type(error).__name__}: {error}); its "
                "scheduler and workers all need the genet-hw[dask] that this machine has"
            ) from error

    def close(self) -> None:
        if self._is_own:
            self._client.close()
