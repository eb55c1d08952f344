from pathlib import Path

import pandas as pd
import pytest
from conftest import PRICES, ROOT, TINY, TINY_FLAGS, json_of

import deephedge

BOOK = ROOT / "examples" / "book.yaml"


def test_frames_give_what_the_files_do(prices: pd.Series) -> None:
    want = json_of("position", "-book", BOOK, "-prices", PRICES, "-asof", "2024-12-20", "-out", "a", *TINY_FLAGS)
    assert deephedge.position(BOOK, PRICES, asof="2024-12-20", out="a", settings=TINY).to_dict() == want

    market = {"extends": "garch_put", "market": {"days_per_year": 252, "holidays": ["2024-12-25"]}}
    trade = {"id": "p1", "quantity": -10, "traded": pd.Timestamp("2024-11-25"), "premium": 2.1}
    trades = pd.DataFrame([trade | {"type": "put", "strike": 95, "expiry": pd.Timestamp("2024-12-27")}])
    fills = pd.read_csv(ROOT / "examples" / "fills.csv", index_col="date", parse_dates=True)
    book = market | {"hedge": {"cost": 0.0005}, "trades": trades.set_index("id"), "fills": fills}
    got = deephedge.position(book, prices, asof=pd.Timestamp("2024-12-20"), settings=TINY)
    assert got.to_dict() | {"data": None} == want | {"data": None}
    assert got.trades.loc["p1", "state_days"] == 4
    assert not Path("runs").exists()


def test_a_history_of_mixed_trades(prices: pd.Series) -> None:
    trades = pd.DataFrame(
        [
            {"id": 1, "type": "call", "strike": 90, "days": 2},
            {"id": 2, "type": "floating_lookback_put", "expiry": "2024-12-06"},
        ]
    ).assign(quantity=-2, traded="2024-12-02", premium=1.0)
    for asof in ("2024-12-03", "2024-12-04"):
        today = deephedge.position(
            "bsm_put", prices, trades=trades, fills=pd.DataFrame(), asof=asof, out="book", settings=TINY
        )
    assert list(today.history.index) == [pd.Timestamp("2024-12-03"), pd.Timestamp("2024-12-04")]
    assert list(today.trades["status"]) == ["expired", "open"]
    assert today.trades["paid"].iloc[0] == pytest.approx(-2 * (95.02 - 90))
    assert today.trades["state_extreme"].iloc[1] == 95.02
    assert today.pnl == pytest.approx(today.cash + today.mark)
    assert [*today.figures] == ["book"]
    with pytest.raises(ValueError, match=r"trades\[1\].*duplicate"):
        deephedge.position("bsm_put", prices, trades=trades.assign(id="x"), settings=TINY)
