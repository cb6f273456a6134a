"""Several fits in one process, which take their turns and have their epochs run together.

Each fit is ordinary code in a thread of its own, with its own stopping and checkpoints. Only
one thread runs at a time, until it asks for an epoch. Once all have asked, the requests of one
kind are served in one go.
"""

import threading
from collections.abc import Callable, Hashable, Sequence
from concurrent.futures import Future
from typing import Any, Protocol

_own = threading.local()


class NoRoomError(Exception):
    """The device has too little memory for so many requests at once. None was served."""


class Request(Protocol):
    """Something that a fit wants done."""

    @property
    def kind(self) -> Hashable:
        """A key that is equal for requests that can be served together."""

    @property
    def urgency(self) -> Any:
        """A key to sort requests by. The lowest are served first."""

    def serve(self, requests: Sequence[Any]) -> Sequence[Any]:
        """The answers to these requests, of which it is one."""


class Alone:
    """Stands in for a pack where a fit has no companions."""

    _fits = 0

    def next_fit(self) -> int:
        """Counts the fits that this member has begun, such as a training and then its tuning."""
        self._fits += 1
        return self._fits

    def ask(self, request: Request) -> Any:
        """Serve a request. :class:`NoRoomError` means that it is too large even by itself."""
        return request.serve([request])[0]


class _Member(Alone):
    def __init__(self, work: Callable[[], None]) -> None:
        self._work, self._waiting = work, threading.Semaphore(0)
        self._answer: Future[Any] = Future()
        self._error: BaseException | None = None
        self.request: Request | None = None
        threading.Thread(target=self._live, daemon=True).start()

    def _live(self) -> None:
        _own.member = self
        try:
            self._answer.result()
            self._work()
        except BaseException as error:
            self._error = error
        self._waiting.release()

    def ask(self, request: Request) -> Any:
        self.request, self._answer = request, Future()
        answer = self._answer
        self._waiting.release()
        return answer.result()

    def resume(self, answer: Any = None, error: Exception | None = None) -> None:
        """Let it run until it asks again or ends."""
        self.request = None
        if error:
            self._answer.set_exception(error)
        else:
            self._answer.set_result(answer)
        self._waiting.acquire()
        if self._error:
            raise self._error


def current() -> Alone | None:
    """This thread's place in a pack, if it has one."""
    return getattr(_own, "member", None)


def together(works: Sequence[Callable[[], None]]) -> None:
    """Run these functions as a pack. If memory runs out, fewer are served at once."""
    members, most = [_Member(work) for work in works], len(works)
    for member in members:
        member.resume()
    while asking := [(member, member.request) for member in members if member.request]:
        first = min((request for _, request in asking), key=lambda request: request.urgency)
        alike = [(m, r) for m, r in asking if (r.kind, r.urgency) == (first.kind, first.urgency)]
        chosen, requests = zip(*alike[:most], strict=True)
        try:
            answers = first.serve(requests)
        except Exception as error:
            if isinstance(error, NoRoomError) and len(chosen) > 1:
                most = -(-len(chosen) // 2)
                continue
            for member in chosen:
                member.resume(error=error)
        else:
            for member, answer in zip(chosen, answers, strict=True):
                member.resume(answer)
