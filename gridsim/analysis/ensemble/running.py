"""The members of an ensemble as they finish, so that they can be summarised while the rest still run."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager

from gridsim.analysis.ensemble.plan import Member, Plan, files_read
from gridsim.analysis.ensemble.store import Store
from gridsim.analysis.members import Workers, pool, run_here
from gridsim.io.drive import refuse_if_full
from gridsim.runs.runner import Progress


class MemberFailedError(Exception):
    """A member that was counted on has no result."""


class Running:
    def __init__(
        self,
        plan: Plan,
        store: Store,
        missing: list[Member],
        progress: Progress,
        on_failure: Callable[[str], None],
    ) -> None:
        self._plan, self._store, self._missing = plan, store, missing
        self._progress, self._on_failure = progress, on_failure
        self._waiting = {member.id for member in missing}
        self._outcomes: Iterator[tuple[int, object]] = iter(())
        self._workers = ExitStack()
        self.elsewhere = False
        """Whether the members run in other processes, while this one waits."""
        self.failures: dict[str, str] = {}
        """The cause of each, by the member's id."""

    @contextmanager
    def on(self, workers: Workers) -> Iterator[None]:
        """A block in which the missing members run, as they are waited for."""
        with self._workers:
            if self._missing:
                jobs, inputs = self._store.jobs(self._missing), files_read(self._missing)
                ready = pool(workers, self._plan.sample, len(jobs), inputs, self._store.folder, self._say)
                run = self._workers.enter_context(ready)
                self._outcomes, self.elsewhere = run(jobs), run is not run_here
                self._say("Running the members")
            yield

    def wait_for(self, member: Member) -> None:
        """Raises `MemberFailedError` if any member fails meanwhile."""
        known = len(self.failures)
        while member.id in self._waiting:
            self._take_one()
            if len(self.failures) > known:
                raise MemberFailedError
        if not self._waiting:
            self._progress("Summarising", 0.8 + 0.1 * member.number / len(self._plan.members))

    def wait_for_all(self) -> None:
        while self._waiting:
            self._take_one()

    def _take_one(self) -> None:
        index, fault = next(self._outcomes)
        member = self._missing[index]
        self._waiting.remove(member.id)
        if not self._waiting:
            self._workers.close()  # the pictures may need their memory
        if fault is not None:
            refuse_if_full(self._store.folder, str(fault))
            self.failures[member.id] = str(fault)
            self._on_failure(f"{member} failed: {fault}")
        self._say("Running the members")

    def _say(self, stage: str) -> None:
        self._progress(stage, 0.8 * (1 - len(self._waiting) / len(self._plan.members)))
