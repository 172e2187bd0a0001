"""Budgets, so that nothing hangs.

Limits on size come first, since they stop at the same place on every machine. The limit on processor
time is the backstop for work whose size cannot be told in advance.
"""

import ctypes
import threading
import time
from collections.abc import Callable
from contextvars import ContextVar
from typing import TypeVar

from symbolic_epi.errors import InputError, OverBudget

T = TypeVar("T")

DEFAULT_SECONDS = 30.0
REMEDY = "raise the budget with --budget SECONDS, or budget= in Python"

_effort: ContextVar[float] = ContextVar("effort", default=1.0)


def scaled(limit: int) -> int:
    """A limit on size or steps, grown in proportion where the user has raised the budget."""
    return int(limit * _effort.get())


def require_size(size: int, limit: int, what: str) -> None:
    if size > scaled(limit):
        raise OverBudget(f"{what} is too large; {REMEDY}")


def within_budget(seconds: float, work: Callable[[], T]) -> T:
    """The result of `work`, or `OverBudget` once it has used `seconds` of processor time. Calls may nest."""
    if not 0 < seconds < float("inf"):
        raise InputError(f"{seconds} is no budget", "budget", "Give a positive number of seconds.")

    # Not an Exception, and a class of its own: neither a library nor an inner budget may swallow it.
    class Expired(BaseException):
        pass

    worker = ctypes.c_ulong(threading.get_ident())
    deadline = time.process_time() + seconds
    finished, turn = threading.Event(), threading.Lock()

    def watch() -> None:
        while not finished.wait(max(deadline - time.process_time(), 0.1)):
            with turn:
                if time.process_time() >= deadline and not finished.is_set():
                    # Unlike a signal, this works on every system and off the main thread.
                    ctypes.pythonapi.PyThreadState_SetAsyncExc(worker, ctypes.py_object(Expired))

    effort = _effort.set(max(_effort.get(), seconds / DEFAULT_SECONDS))
    try:
        try:
            threading.Thread(target=watch, daemon=True).start()
            return work()
        finally:
            with turn:
                finished.set()
    except Expired:
        finished.set()
        raise OverBudget(f"not finished in {seconds:g} s; {REMEDY}") from None
    finally:
        _effort.reset(effort)
