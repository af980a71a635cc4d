"""What every result shows of itself in a terminal and in a notebook."""

from abc import ABC, abstractmethod
from typing import Protocol


class Answer(Protocol):
    """The opening of a report."""

    def summary_text(self) -> str: ...

    def summary_html(self) -> str: ...


class Summarised(ABC):
    @abstractmethod
    def _answer(self) -> Answer: ...

    def __repr__(self) -> str:
        return self._answer().summary_text()

    def _repr_html_(self) -> str:
        return self._answer().summary_html()
