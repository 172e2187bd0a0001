"""The errors that the package raises on purpose."""


class SymbolicEpiError(Exception):
    """Base of every error that carries a message meant for the user."""


class InputError(SymbolicEpiError, ValueError):
    """Bad input: what is wrong, where it is, and what to do about it."""

    def __init__(self, problem: str, place: str = "", remedy: str = "") -> None:
        super().__init__(problem, place, remedy)
        self.problem, self.place, self.remedy = problem, place, remedy

    def within(self, place: str) -> "InputError":
        """The same error, placed inside a larger whole such as a file."""
        return InputError(self.problem, f"{place}, {self.place}" if self.place else place, self.remedy)

    def __str__(self) -> str:
        problem = f"{self.place}: {self.problem}" if self.place else self.problem
        return f"{problem.rstrip('.')}. {self.remedy}" if self.remedy else problem


class NotDerived(SymbolicEpiError):
    """A result that could not be derived. The message says why; other results stand."""


class OverBudget(NotDerived):
    """A derivation stopped at its budget of time or size."""


class SimulationError(SymbolicEpiError):
    """An integration that did not reach its end time."""
