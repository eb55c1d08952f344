"""Prints the report's pieces."""

from collections.abc import Iterable


def text(paragraph: str) -> None:
    print(paragraph, end="\n\n", flush=True)


def table(header: list[str], rows: Iterable[list[str]]) -> None:
    lines = [header, ["---"] + ["---:"] * (len(header) - 1), *rows]
    text("\n".join("| " + " | ".join(line) + " |" for line in lines))


def figure(x: float) -> str:
    """Three significant digits, and no exponent."""
    return f"{x:,.0f}" if x >= 99.95 else f"{x:.1f}" if x >= 9.995 else f"{x:.2f}"


def ms(seconds: float) -> str:
    return figure(1000 * seconds)


def times(ratio: float) -> str:
    return figure(ratio) + "×"


def on(cores: int) -> str:
    return "one core" if cores == 1 else "two cores"
