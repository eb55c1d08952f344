"""Programs written against a release keep working.

To record a release, run this file where its wheel is installed:

    python test_api.py > released/COMMIT.json
"""

import inspect
import json
import shutil
import types
import typing
from collections.abc import Callable, Iterator
from functools import cached_property
from pathlib import Path

import pandas as pd
from conftest import TINY

import deephedge

RELEASES = sorted(Path(__file__).with_name("released").glob("*.json"))
PROTOCOLS = ("__getitem__", "__contains__", "__len__", "__iter__", "_repr_html_", "_repr_svg_")


def public() -> Iterator[tuple[str, object]]:
    """Give each public function and class, and each class's methods and properties."""
    for name in (*deephedge.__all__, "open"):
        value = getattr(deephedge, name)
        yield name, value
        for member, item in inspect.getmembers(value) if inspect.isclass(value) else ():
            ours = isinstance(item, property | cached_property) or inspect.isfunction(item)
            if ours and (not member.startswith("_") or member in PROTOCOLS):
                yield f"{name}.{member}", item


def function_of(value: object) -> object:
    return getattr(value, "fget", None) or getattr(value, "func", value)


def type_name(annotation: object) -> str:
    """Spell a type alike in every version of Python and pandas."""
    if isinstance(annotation, str):
        return annotation
    arguments = [type_name(argument) for argument in typing.get_args(annotation)]
    if isinstance(annotation, types.UnionType) or typing.get_origin(annotation) is typing.Union:
        return " | ".join(arguments)
    return annotation.__name__ + (f"[{', '.join(arguments)}]" if arguments else "")


def describe_function(function: Callable) -> dict[str, str]:
    """Give each argument's place and default, and the type of the result."""
    signature = inspect.signature(function)
    facts = {"returns": type_name(signature.return_annotation or type(None))}
    for place, p in enumerate(p for p in signature.parameters.values() if p.name != "self"):
        if p.kind is p.VAR_KEYWORD:
            facts |= {f"{name}=": "None" for name in deephedge._inputs.ReadOptions.__annotations__}
            continue
        facts[f"{p.name}="] = "required" if p.default is p.empty else repr(p.default)
        if p.kind is not p.KEYWORD_ONLY:
            facts[f"argument {place}"] = p.name
    return facts


def describe() -> dict[str, dict[str, str]]:
    api = {"deephedge": dict.fromkeys(deephedge.__all__, "in __all__")}
    api["deephedge"]["__version__"] = type(deephedge.__version__).__name__
    for name, value in public():
        if inspect.isclass(value):
            api[name] = {base.__name__: "base" for base in value.__mro__[1:-1] if base.__module__ == "builtins"}
            api[name] |= {field: type_name(kind) for field, kind in typing.get_type_hints(value).items()}
        elif inspect.isfunction(value):
            api[name] = describe_function(value)
        else:  # a property is used as an attribute is
            owner, member = name.split(".")
            api[owner][member] = describe_function(function_of(value))["returns"]
    api["Figure()"] = describe_function(deephedge.Figure)
    return api


def breaks(released: dict[str, dict[str, str]], now: dict[str, dict[str, str]]) -> list[str]:
    found = []
    for name, facts in released.items():
        current = now.get(name, {})
        found += [f"{name}: {key}" for key, fact in facts.items() if current.get(key) != fact and fact != "required"]
        found += [f"{name}: {key}" for key, fact in facts.items() if fact == "required" and key not in current]
        found += [f"{name}: {key}" for key, fact in current.items() if fact == "required" and facts.get(key) != fact]
    return found


def test_released_programs_keep_working() -> None:
    assert RELEASES
    for file in RELEASES:
        assert breaks(json.loads(file.read_text()), describe()) == [], file.name


def test_breaks_are_noticed() -> None:
    def broken_by(new: Callable) -> bool:
        return bool(breaks({"f": describe_function(lambda a, b=1, *, c=2: 0)}, {"f": describe_function(new)}))

    assert not broken_by(lambda a=0, b=1, c=2, *, d=3: 0)
    assert broken_by(lambda x, b=1, *, c=2: 0)
    assert broken_by(lambda a, c=2, b=1: 0)
    assert broken_by(lambda a, *, b=1, c=2: 0)
    assert broken_by(lambda a, b=1, *, c=3: 0)
    assert broken_by(lambda a, b=1: 0)
    assert broken_by(lambda a, b=1, *, c=2, d: 0)


def test_released_attributes_have_values(run: deephedge.Run, prices: pd.Series) -> None:
    results = [run, deephedge.calibrate(prices, "black_scholes"), deephedge.hedge(run, prices, "last")]
    results += [deephedge.backtest(run, prices, stride=50, out="page.html"), deephedge.greeks(run, "delta")]
    results += [deephedge.bound(shutil.copytree(run.dir, "copy"), effort=0.01)]
    results += [deephedge.sweep("rs_put", TINY, grid={"seed": [1]}, report=False)]
    for file in RELEASES:
        released = json.loads(file.read_text())
        for result in results:
            assert [name for name in released[type(result).__name__] if not hasattr(result, name)] == []


def test_type_hints_resolve() -> None:
    hints = {name: typing.get_type_hints(function_of(value)) for name, value in public()}
    assert hints["calibrate"]["return"] is deephedge.Calibration
    assert pd.Series in typing.get_args(hints["hedge"]["prices"])


if __name__ == "__main__":
    lines = (f"{json.dumps(name)}: {json.dumps(facts)}" for name, facts in describe().items())
    print("{\n" + ",\n".join(lines) + "\n}")
