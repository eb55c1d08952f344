import datetime
import shutil
from collections.abc import Callable

import numpy as np
import pandas as pd
import pytest
from conftest import PRICES, TINY, TINY_FLAGS, json_of

import deephedge


def without_source(result: dict) -> dict:
    return {name: value for name, value in result.items() if name != "data"}


def test_calibrate_then_train(prices: pd.Series) -> None:
    options = ["-model=regime_switching", "-regimes=2", "-to=2021-12-31", "-initial=today", "-rate=0.03"]
    want = json_of("calibrate", "-prices", PRICES, *options, "-out=mine.yaml")
    until = datetime.date(2021, 12, 31)
    fitted = deephedge.calibrate(prices, "regime_switching", regimes=2, until=until, initial="today", rate=0.03)
    assert without_source(fitted.to_dict()) == without_source(want)
    fit = want["fits"]["regime_switching"]
    assert fitted.table.loc["regime_switching", "bic"] == fit["bic"]
    row = fitted.parameters.xs("transition[1][0]", level="parameter").iloc[0]
    assert (row["estimate"], row["se"]) == (fit["params"]["transition"][1][0], fit["std_errors"]["transition"][1][0])
    trained = json_of("train", "-exp=mine.yaml", *TINY_FLAGS, "-no-report")
    assert deephedge.train(fitted, TINY, report=False).price == trained["price"]


@pytest.mark.parametrize(
    "respell",
    [
        lambda s: s.tz_localize("Asia/Tokyo"),
        lambda s: s.set_axis(s.index + pd.Timedelta(hours=16)).tz_localize("America/New_York"),
        lambda s: s.to_period("D"),
        lambda s: s.set_axis(s.index.date),
        lambda s: s.set_axis(s.index.strftime("%Y%m%d").astype(int)),
        lambda s: s.asfreq("D").astype("Float64").rename("Volume"),
        lambda s: s.iloc[::-1],
        lambda s: pd.DataFrame({"Open": s * 1.01, "Close": s}),
        lambda s: pd.DataFrame({"Open": s * 1.01, "Close": s}).reset_index(),
        lambda s: pd.concat({("Close", "ABC"): s, ("Open", "ABC"): s * 1.01}, axis=1, names=["Price", "Ticker"]),
    ],
)
def test_every_spelling_of_dated_prices_gives_one_fit(prices: pd.Series, respell: Callable) -> None:
    fitted = deephedge.calibrate(respell(prices), "black_scholes")
    assert (fitted.data.first_date, fitted.data.last_date) == ("2019-01-02", "2024-12-31")
    sigma = np.log(prices).diff().std(ddof=0) * np.sqrt(260)
    assert fitted.fits.black_scholes.params.sigma == pytest.approx(sigma, rel=1e-9)


def test_a_series_of_returns(prices: pd.Series) -> None:
    fitted = deephedge.calibrate(prices.pct_change(), "black_scholes", returns="simple")
    sigma = np.log(prices).diff().std(ddof=0) * np.sqrt(260)
    assert fitted.fits.black_scholes.params.sigma == pytest.approx(sigma, rel=1e-9)


def test_hedge_and_backtest_equal_the_command_line(run: deephedge.Run, prices: pd.Series) -> None:
    want = json_of("hedge", "-run", run.dir, "-prices", PRICES, "-start=2024-12-27")
    trade = deephedge.hedge(run, prices, prices.index[-3])
    assert without_source(trade.to_dict()) == without_source(want)
    assert trade.table.loc[prices.index[-1], "short_position"] == trade.next.short == want["next"]["short"]
    assert trade.table["state_regime_2"].iloc[0] == want["days"][0]["state"][1]

    want = json_of("backtest", "-run", run.dir, "-prices", PRICES, "-from=2023-01-01", "-stride=5", "-out=cli.html")
    shutil.copy(PRICES, "here.csv")
    record = deephedge.backtest(run, "here.csv", since=np.datetime64("2023-01-01"), stride=5, out="ours.html")
    assert without_source(record.to_dict()) == without_source(want)
    assert record.by_window["errors_delta_long"].iloc[-1] == want["by_window"][-1]["errors"]["delta"]["long"]
    assert record.table.loc["learned", "short_risk"] == want["short"]["risk"]
    assert record._repr_html_().count("<img ") == len(record.figures) > 0


def test_bad_prices_are_value_errors(prices: pd.Series) -> None:
    with pytest.raises(ValueError, match="not above zero"):
        deephedge.calibrate(prices.mask(prices.index == "2020-03-02", -1.0))
    with pytest.raises(ValueError, match="-column"):
        deephedge.calibrate(prices, colum="Close")
    numbered = prices.set_axis(40_000 + 2 * np.arange(len(prices)))  # which a spreadsheet would take for dates
    for undated in (prices.to_numpy(), prices.reset_index(drop=True), numbered):
        with pytest.raises(ValueError, match="no dates"):
            deephedge.calibrate(undated)


@pytest.mark.parametrize(
    ("exchange", "hours", "stored", "timezone"),
    [
        ("Asia/Tokyo", 0, "UTC", "Asia/Tokyo"),
        ("Asia/Tokyo", 0, "UTC", None),  # the bars are dated a day later, by their days of the week
        ("Asia/Tokyo", 0, "Asia/Tokyo", None),
        ("America/New_York", 20, "UTC", "America/New_York"),
        ("America/New_York", -7, "America/New_York", "America/New_York"),  # currencies open the evening before
    ],
)
def test_a_zoned_time_names_its_row(
    run: deephedge.Run, prices: pd.Series, exchange: str, hours: int, stored: str, timezone: str | None
) -> None:
    plain = prices.iloc[-60:]
    stamped = plain.set_axis(plain.index + pd.Timedelta(hours=hours)).tz_localize(exchange).tz_convert(stored)
    first, last = stamped.index[5], stamped.index[-2].tz_convert("Pacific/Honolulu").to_pydatetime()
    trade = deephedge.hedge(run, stamped, stamped.index[-4], since=first, until=last, timezone=timezone, progress=False)
    assert (trade.start, trade.spot) == (f"{plain.index[-4]:%F}", plain.iloc[-4])
    assert (trade.data.first_date, trade.data.last_date) == (f"{plain.index[5]:%F}", f"{plain.index[-2]:%F}")


@pytest.mark.parametrize("respell", [lambda s: s, lambda s: s.reset_index(), lambda s: pd.concat({"A": s}).to_frame()])
def test_a_period_stands_for_its_last_day(prices: pd.Series, respell: Callable) -> None:
    weekly = prices.loc[:"2020-12-25"].resample("W-FRI").last().to_period()
    data = deephedge.calibrate(respell(weekly), "black_scholes", until=weekly.index[-2]).data
    assert (data.first_date, data.last_date) == ("2019-01-04", "2020-12-18")


def test_hourly_periods_keep_their_times(prices: pd.Series) -> None:
    bars = pd.concat([prices.shift(freq="16h"), 1.01 * prices.shift(freq="10h")]).to_period("h")
    assert deephedge.calibrate(bars, "black_scholes", resample="daily").data.last_price == prices.iloc[-1]
