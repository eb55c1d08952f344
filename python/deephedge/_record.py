"""What all results share: the JSON's fields as attributes, and a display."""

import base64
import copy
import html
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any

import pandas as pd

from ._inputs import StrPath, absolute
from ._program import Reply

_FIRST_FIGURES = ("errors", "positions", "smile")  # a notebook folds the others away


class _Fields:
    """A JSON object, whose fields are attributes and items."""

    def __init__(self, fields: Mapping[str, Any]) -> None:
        self._fields = fields

    def __getitem__(self, name: str) -> Any:  # noqa: ANN401
        return _wrapped(self._fields[name])

    def __contains__(self, name: str) -> bool:
        return name in self._fields

    def __dir__(self) -> Iterable[str]:
        return sorted({*super().__dir__(), *self._fields})

    def to_dict(self) -> dict[str, Any]:
        """Return the JSON, as the command line prints it."""
        return copy.deepcopy(dict(self._fields))

    if not TYPE_CHECKING:  # so that a type checker catches a misspelt attribute of a result

        def __getattr__(self, name: str) -> Any:  # noqa: ANN401
            if name.startswith("_") or name not in self._fields:
                raise AttributeError(f"{type(self).__name__} has no attribute {name!r}", name=name, obj=self)
            return self[name]


class Record(_Fields):
    """A part of a result, such as run.short or run.config."""

    if TYPE_CHECKING:

        def __getattr__(self, name: str) -> Any: ...  # noqa: ANN401

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Record) and self._fields == other._fields

    def __repr__(self) -> str:
        return f"Record({self._fields!r})"


def _wrapped(value: object) -> object:
    if isinstance(value, list):
        return [_wrapped(item) for item in value]
    return Record(value) if isinstance(value, dict) else value


@dataclass(frozen=True)
class Figure:
    """A drawing, which displays itself in a notebook."""

    name: str
    svg: str = field(repr=False)

    def save(self, file: StrPath) -> None:
        """Write it as an SVG file."""
        absolute(file).write_text(self.svg, encoding="utf-8")

    def _repr_html_(self) -> str:
        # As an image, its styles and identifiers cannot meet those of the page.
        source = "data:image/svg+xml;base64," + base64.b64encode(self.svg.encode()).decode()
        return f'<img alt="{html.escape(self.name)}" style="max-width:100%" src="{source}">'

    def _repr_svg_(self) -> str:
        return self.svg


class Result(_Fields):
    """A command's result. It prints as on the command line, and displays itself in a notebook."""

    warnings: list[str]

    def __init__(self, reply: Reply) -> None:
        super().__init__(reply.data)
        self._reply = reply

    @property
    def _summary(self) -> Mapping[str, Any]:
        return self._reply.summary

    @cached_property
    def figures(self) -> dict[str, Figure]:
        """The figures that go with the summary, by name."""
        return {name: Figure(name, svg) for name, svg in self._summary.get("figures", {}).items()}

    def __repr__(self) -> str:
        return str(self._summary["text"]).rstrip()

    def _repr_html_(self) -> str:
        first = [name for name in _FIRST_FIGURES if name in self.figures] if len(self.figures) > 2 else [*self.figures]
        shown = "".join(self.figures[name]._repr_html_() for name in first)
        folded = "".join(figure._repr_html_() for name, figure in self.figures.items() if name not in first)
        if folded:
            shown += f"<details><summary>More figures</summary>{folded}</details>"
        return f"{self._summary['html']}{shown}"


def table(rows: Iterable[Mapping[str, Any]], index: str, dates: Iterable[str] = ()) -> pd.DataFrame:
    """Tabulate JSON objects. A nested field is named as in short_risk, null is NaN, and lists are left out."""
    frame = pd.DataFrame([_flattened(row) for row in rows])
    if frame.empty:
        return frame
    for column in dates:
        frame[column] = pd.to_datetime(frame[column])
    return frame.set_index(index)


def _flattened(row: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    flat: dict[str, Any] = {}
    for name, value in row.items():
        if isinstance(value, dict):
            flat |= _flattened(value, f"{prefix}{name}_")
        elif not isinstance(value, list):
            flat[prefix + name] = float("nan") if value is None else value
    return flat
