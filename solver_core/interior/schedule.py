"""Runs a factorisation on one thread or on several, with the same result.

Independent subtrees come first. The supernodes above them follow in order: a thread applies the updates that are
ready while another still factorises the panel before.
"""

import threading
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import ExitStack

import numpy as np

from solver_core.control.threads import POLL_SECONDS
from solver_core.control.watch import Watch
from solver_core.interior.blas import product_address, single_thread
from solver_core.interior.ldl import Worker, factorise_some, new_worker
from solver_core.interior.supernodes import Supernodes, list_updates
from solver_core.kernels.arrays import Floats, Ints
from solver_core.kernels.jit import kernel

SUBTREES = 32  # about as many as this are made
LEAST_TASK_WORK = 300_000  # less would not repay a call from Python
LEAST_THREADED_WORK = 5_000_000


@kernel
def _sum_subtrees(parent: Ints, work: Floats) -> None:
    for supernode in range(len(parent)):
        if parent[supernode] >= 0:
            work[parent[supernode]] += work[supernode]


class Factoriser(ExitStack):
    """A context: it holds the threads, and keeps BLAS to the thread that calls it."""

    def __init__(self, factor: Supernodes, watch: Watch) -> None:
        super().__init__()
        self.factor, self.watch = factor, watch
        below = factor.work * np.diff(factor.row_start)  # a first estimate, before the updates are known
        _sum_subtrees(factor.parent, below)
        is_top = np.append(below > below[factor.parent < 0].sum() / SUBTREES, True)
        self.sequence = np.argsort(is_top[:-1], kind="stable").astype(np.int32)
        list_updates(factor, self.sequence)
        threads = watch.options.threads if factor.work.sum() >= LEAST_THREADED_WORK else 1
        needs_blas = factor.count < factor.node_count
        self.workers = [new_worker(factor, product_address() if needs_blas else 0) for _ in range(threads)]
        if needs_blas:
            self.enter_context(single_thread())
        if threads == 1:
            self.sequence.sort()  # keeps each subtree in the cache
            return
        # A task ends only with a whole subtree, or with a supernode above them.
        ends = np.flatnonzero(is_top[factor.parent[self.sequence]]) + 1
        stretch = (np.cumsum(factor.work[self.sequence])[ends - 1] // LEAST_TASK_WORK).astype(np.int64)
        self.starts = np.unique(
            [0, *ends[np.diff(stretch, prepend=0) > 0], np.count_nonzero(~is_top), factor.count]
        ).tolist()
        self.task_of = np.empty(factor.count, np.int32)
        self.task_of[self.sequence] = np.repeat(np.arange(len(self.starts) - 1), np.diff(self.starts))
        self.pool, self.changed = self.enter_context(ThreadPoolExecutor(threads)), threading.Condition()

    def factorise(self) -> None:
        """Factorise the values in place. Raises Stopped at a limit."""
        for worker in self.workers:
            worker.at, worker.update = 0, -1
        if len(self.workers) > 1:
            self._on_threads()
        else:
            while worker.at < (count := self.factor.count):
                self.watch.check()
                factorise_some(self.factor, worker, self.sequence, count, self.sequence, count)

    def _on_threads(self) -> None:
        self.tasks, self.ended, self.done = iter(range(len(self.starts) - 1)), set[int](), 0
        self.is_abandoned = False
        running = [self.pool.submit(self._work, worker) for worker in self.workers]
        try:
            self.watch.check()
            while wait(running, POLL_SECONDS).not_done:
                self.watch.check()
        finally:
            self._abandon()
        for future in running:
            future.result()

    def _abandon(self) -> None:
        with self.changed:
            self.is_abandoned = True
            self.changed.notify_all()

    def _work(self, worker: Worker) -> None:
        try:
            while not self.is_abandoned and (task := self._next_task()) is not None:
                self._run(task, worker)
        except BaseException:
            self._abandon()
            raise

    def _next_task(self) -> int | None:
        with self.changed:
            return next(self.tasks, None)

    def _run(self, task: int, worker: Worker) -> None:
        worker.at, end = self.starts[task], self.starts[task + 1]
        while worker.at < end and not self.is_abandoned:
            done = self.done
            if not factorise_some(self.factor, worker, self.sequence, end, self.task_of, done):
                with self.changed:
                    while self.done == done and not self.is_abandoned:
                        self.changed.wait()
        with self.changed:
            self.ended.add(task)
            while self.done in self.ended and not self.is_abandoned:
                self.done += 1
            self.changed.notify_all()
