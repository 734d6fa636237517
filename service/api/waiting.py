"""Waiting for jobs to end. However many requests wait, one query polls for them all."""

import asyncio
import contextlib
import time
from collections.abc import Awaitable, Callable, Collection

from starlette.types import Receive

from service.store.database import STORE_ERRORS

_FASTEST, _SLOWEST = 0.01, 0.1
_BATCH = 5000  # ids in one query


async def _set_on_disconnect(receive: Receive, event: asyncio.Event) -> None:
    while (await receive())["type"] != "http.disconnect":
        pass
    event.set()


class Waiting:
    """`under_way` tells which of some jobs exist and have not ended, and the share of each that is known to be done."""

    def __init__(self, under_way: Callable[[Collection[str]], Awaitable[dict[str, float]]]) -> None:
        self.closed = False
        self._under_way = under_way
        self._waiters: dict[asyncio.Event, str] = {}
        self._last_arrival = 0.0
        self._poller: asyncio.Task[None] | None = None

    async def until_ended(self, job_id: str, seconds: float, receive: Receive) -> None:
        """Return when the job has ended or is gone, when the time is up, or when the client or the server leaves."""
        ended = asyncio.Event()
        listener = asyncio.create_task(_set_on_disconnect(receive, ended))
        self._waiters[ended] = job_id
        self._last_arrival = time.monotonic()
        if self._poller is None or self._poller.done():
            self._poller = asyncio.create_task(self._poll())
        try:
            with contextlib.suppress(TimeoutError):
                await asyncio.wait_for(ended.wait(), seconds)
        finally:
            listener.cancel()
            del self._waiters[ended]

    def close(self) -> None:
        """Release all who wait, now and later."""
        self.closed = True

    def _pause(self, shares: Collection[float]) -> float:
        """What has taken long already will hardly end within the next millisecond, nor will what has far to go."""
        part = min(((1 - share) / share / 4 if share else 1 / 25 for share in shares), default=1 / 25)
        return min(max(part * (time.monotonic() - self._last_arrival), _FASTEST), _SLOWEST)

    async def _poll(self) -> None:
        shares = list[float]()
        while self._waiters:
            await asyncio.sleep(self._pause(shares))
            waiters, shares = list(self._waiters.items()), []
            for start in range(0, len(waiters), _BATCH):
                with contextlib.suppress(*STORE_ERRORS):
                    shares += await self._wake(dict(waiters[start : start + _BATCH]))

    async def _wake(self, waiters: dict[asyncio.Event, str]) -> Collection[float]:
        busy = {} if self.closed else await self._under_way(set(waiters.values()))
        for ended, job_id in waiters.items():
            if job_id not in busy:
                ended.set()
        return busy.values()
