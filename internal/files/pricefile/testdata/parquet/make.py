"""Writes the Parquet fixtures beside this script. It needs pandas, pyarrow, polars and fastparquet.

Every file holds the same invented closes, on the weekdays from 6 to 10 March 2023 and the Monday
after, by when New York's clocks have changed.
"""

from datetime import date, time
from decimal import Decimal
from pathlib import Path

import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq

HERE: Path = Path(__file__).parent
DAYS: list[date] = [date(2023, 3, d) for d in (6, 7, 8, 9, 10, 13)]
CLOSE: list[float] = [101.125, 102.3, 99.87, 100.0, 103.41, 102.95]


def path(name: str) -> Path:
    return HERE / f"{name}.parquet"


def frame(zone: str | None = None, name: str | None = "Date") -> pd.DataFrame:
    index = pd.DatetimeIndex(DAYS, name=name).as_unit("ns").tz_localize(zone)
    return pd.DataFrame({"Close": CLOSE, "Volume": range(5000, 5006)}, index=index)


def main() -> None:
    plain = pa.table({"date": DAYS, "close": CLOSE})
    for codec in ("none", "snappy", "gzip", "zstd", "brotli", "lz4"):
        pq.write_table(plain, path(f"codec_{codec}"), compression=codec, store_schema=False)

    frame().to_parquet(path("pandas_index"))
    frame(name=None).to_parquet(path("pandas_unnamed_index"))
    frame("Asia/Tokyo").to_parquet(path("pandas_tokyo"))
    frame("America/New_York").to_parquet(path("pandas_new_york"))
    frame("Pacific/Auckland").to_parquet(path("fastparquet_auckland"), engine="fastparquet")
    frame("Asia/Kolkata").tz_convert("UTC").to_parquet(path("pandas_utc_evening"))
    frame().reset_index().set_axis([3, 9, 4, 7, 8, 20]).to_parquet(path("pandas_row_numbers"))
    frame().to_period("B").to_parquet(path("pandas_periods"))
    periods = pa.Table.from_pandas(frame().to_period("h").reset_index())
    pq.write_table(periods.replace_schema_metadata(), path("arrow_periods"))
    wide = pd.concat({"AAA": frame(), "BBB": frame() * 2}, axis=1).swaplevel(axis=1)
    wide.rename_axis(columns=["Price", "Ticker"]).to_parquet(path("ticker_yfinance"))
    pd.concat({"BBB": frame() * 2, "AAA": frame()}, names=["asset"]).to_parquet(path("ticker_long"))

    midnight = frame("Pacific/Auckland").index
    stamps = pl.Series(DAYS).cast(pl.Datetime("ns")).dt.replace_time_zone("Pacific/Auckland")
    pl.DataFrame({"name": ["A"] * 6, "date": stamps, "close": CLOSE}).write_parquet(path("polars_auckland"))
    pq.write_table(
        pa.table({"ts": pa.array(midnight, pa.timestamp("ms", "+13:00")), "close": pa.array(CLOSE, pa.float32())}),
        path("arrow_offset_float32"),
    )
    pq.write_table(pa.table({"date": frame().index, "close": CLOSE}), path("arrow_int96"), flavor="spark", store_schema=False)
    decimals = pa.array([Decimal(str(c)) for c in CLOSE], pa.decimal128(12, 4))
    pq.write_table(pa.table({"date": [str(d) for d in DAYS], "close": decimals}), path("arrow_decimal"))
    pq.write_table(
        pa.table({"date": [int(f"{d:%Y%m%d}") for d in DAYS], "close": decimals}),
        path("arrow_decimal_as_integer"),
        store_decimal_as_integer=True,
    )
    # Row groups, version 2 pages, other encodings, missing prices, and columns to pass over.
    pq.write_table(
        pa.table(
            {
                "tags": [["a", "b"]] * 8,
                "nothing": pa.nulls(8),
                "date": [date(2023, 3, 2), date(2023, 3, 3), *DAYS],
                "halted": [True, True] + [False] * 6,
                "close": [None, float("nan"), *CLOSE],
            }
        ),
        path("arrow_groups"),
        row_group_size=3,
        data_page_version="2.0",
        use_dictionary=False,
        column_encoding={"date": "DELTA_BINARY_PACKED", "close": "BYTE_STREAM_SPLIT"},
    )
    bars = {
        "date": sorted(DAYS * 2),
        "time": [time(16), time(9, 30)] * 6,
        "close": [price for close in CLOSE for price in (close, 90.0)],
    }
    pq.write_table(pa.table(bars), path("resample_arrow"))


if __name__ == "__main__":
    main()
