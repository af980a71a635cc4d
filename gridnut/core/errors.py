"""The one error that bad input raises, and a way to gather several before raising it."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches


class InputError(ValueError):
    """Input that gridnut cannot use. Each problem names the file, the cause and the fix."""

    def __init__(self, *problems: str) -> None:
        super().__init__(*problems)
        self.problems = problems

    def __str__(self) -> str:
        if len(self.problems) == 1:
            return self.problems[0]
        return "\n".join([f"{len(self.problems)} problems:", *(f"- {p}" for p in self.problems)])


class Problems:
    """Collects problems, so that the user sees all of them at once."""

    def __init__(self) -> None:
        self.found: list[str] = []

    def add(self, problem: str) -> None:
        if problem not in self.found:
            self.found.append(problem)

    @contextmanager
    def collecting(self) -> Iterator[None]:
        """Note the problems that the block raises, and carry on after it."""
        try:
            yield
        except InputError as error:
            for problem in error.problems:
                self.add(problem)

    def raise_if_any(self) -> None:
        if self.found:
            raise InputError(*self.found)


def suggestion(unknown: str, known: Iterable[str]) -> str:
    """A sentence that offers the nearest known name, or all of them when none is near."""
    names = list(known)
    if nearest := get_close_matches(unknown, names, n=1):
        return f"Did you mean '{nearest[0]}'?"
    return f"Choose from: {', '.join(names)}."


def some_of(items: Iterable[object], shown: int = 3, noun: str = "") -> str:
    """The first items for a message, as in 'a, b, c and 5 more'."""
    texts = [str(item) for item in items]
    rest = len(texts) - shown
    more = f" and {counted(rest, f'more {noun}') if noun else f'{rest:,} more'}" if rest > 0 else ""
    return ", ".join(texts[:shown]) + more


def counted(count: int, noun: str = "day") -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
