"""Saves paths, features, payoffs and states as the files that the program reads."""

import hashlib
import tempfile
import zipfile
from collections.abc import Callable, Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import numpy.typing as npt
import pandas as pd

from ._inputs import Settings, leaves, plain_settings, to_json

Array: TypeAlias = npt.NDArray[np.floating[Any]]
Features: TypeAlias = Mapping[str, npt.ArrayLike]
Payoff: TypeAlias = npt.ArrayLike | Callable[[Array], npt.ArrayLike]


def set_flags(
    settings: Settings | None,
    paths: npt.ArrayLike | None,
    features: Features | None,
    payoff: Payoff | None,
    folder: Path,
) -> list[str]:
    """Give the flags for settings, on top of those for any arrays."""
    plain = plain_settings(settings)
    for key, _ in leaves(plain):
        if paths is not None and key.lower() in ("market.model", "market.params.file"):
            raise ValueError(f"{key}: cannot be set together with paths, which are the market; give one of them")
        if payoff is not None and key.lower() == "claim.type":
            raise ValueError(f"{key}: cannot be set together with payoff, which is the claim; give one of them")
    pairs = (*_record(paths, features, payoff, folder).items(), *plain.items())
    return [f"-set={key}={to_json(value)}" for key, value in pairs]


def _record(
    paths: npt.ArrayLike | None, features: Features | None, payoff: Payoff | None, folder: Path
) -> dict[str, object]:
    """Save the arrays in folder, and give the settings that make them the market and the claim."""
    if not isinstance(features, Mapping | None):
        raise TypeError(f'the features are a {type(features).__name__}; give a dict, such as {{"vol": v}}')
    if paths is None:
        if features or payoff is not None:
            raise ValueError("paths: is missing; features and a payoff belong to paths that you give")
        return {}
    prices = _floats("paths", paths, "fiu")
    if prices.ndim not in (2, 3) or prices.size == 0:
        raise ValueError(
            f"paths: has the shape {prices.shape}; give prices as paths × (days+1), or paths × (days+1) × assets"
        )
    arrays = {"paths": prices}
    for name, values in sorted((features or {}).items(), key=lambda item: str(item[0])):
        if not (isinstance(name, str) and name.isidentifier()) or name in ("paths", "payoff"):
            raise ValueError(f"features: {name!r} cannot name one; use letters, digits and _, and not paths or payoff")
        arrays[name] = _shaped(f"features[{name!r}]", values, prices.shape[:2], "a value for each path and day")
    claim: dict[str, object] = {}
    if payoff is not None:
        seen = prices.view()
        seen.flags.writeable = False  # a function that changed the prices would change the market
        amounts = payoff(seen) if callable(payoff) else payoff
        arrays["payoff"] = _shaped("payoff", amounts, prices.shape[:1], "one number for each path")
        claim = {"claim.type": "recorded", "claim.days": prices.shape[1] - 1}
        if np.all(np.isfinite(prices[0, 0]) & (prices[0, 0] > 0)):  # or else the program names the bad price
            claim["market.spot"] = prices[0, 0]
    return {"market.model": "paths", "market.params.file": _save(arrays, folder), **claim}


def _floats(name: str, values: npt.ArrayLike, kinds: str) -> Array:
    array = np.asarray(list(values) if isinstance(values, Iterator) else values)
    if array.dtype.kind not in kinds:
        raise ValueError(f"{name}: is an array of {array.dtype} with the shape {array.shape}; give numbers")
    if isinstance(values, np.ma.MaskedArray):
        array = np.where(np.ma.getmaskarray(values), np.nan, array)
    return np.asarray(array, dtype=np.float32 if array.dtype == np.float32 else np.float64, order="C")


def _shaped(name: str, values: npt.ArrayLike, shape: tuple[int, ...], meaning: str) -> Array:
    array = _floats(name, values, "fiub")
    if array.shape not in (shape, (*shape, 1)):
        raise ValueError(f"{name}: has the shape {array.shape}; give {meaning}, which is {shape}")
    return array.reshape(shape)


def _save(arrays: Mapping[str, Array], folder: Path) -> Path:
    """Write a file named after its content, so that the same arrays resume the same run. Prices alone are a .npy."""
    folder.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=folder) as partial:
        file = Path(partial, "arrays.npy" if len(arrays) == 1 else "arrays.npz")
        if len(arrays) == 1:
            np.save(file, arrays["paths"])
        else:
            _save_npz(arrays, file)
        digest = hashlib.sha256()
        with file.open("rb") as content:
            while chunk := content.read(1 << 20):
                digest.update(chunk)
        named = folder.absolute() / f"{digest.hexdigest()[:16]}{file.suffix}"
        return named if named.exists() else file.replace(named)


def save_columns(states: pd.DataFrame, names: Iterable[str], file: Path) -> None:
    """Save those of the named columns that a table has, as columns or in its index. The program names any that is missing."""
    columns = {}
    for name in names:
        if name in states.columns or name in states.index.names:
            column = states[name] if name in states.columns else states.index.get_level_values(name)
            if column.ndim != 1 or column.dtype.kind not in "fiub":
                raise ValueError(f"states: {name} must be one column of numbers")
            columns[name] = column.to_numpy(dtype=np.float64, na_value=np.nan)
    _save_npz(columns, file)


def _save_npz(arrays: Mapping[str, Array], file: Path) -> None:
    # numpy.savez would take an array named "file" for its own argument. A ZipInfo has a fixed date.
    with zipfile.ZipFile(file, "w") as archive:
        for name, array in arrays.items():
            with archive.open(zipfile.ZipInfo(f"{name}.npy"), "w", force_zip64=True) as member:
                np.save(member, array)
