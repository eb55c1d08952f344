import datetime

import numpy as np
import pandas as pd
import pytest
from conftest import TINY

import deephedge


def test_dates_and_timestamps_are_settings(run: deephedge.Run) -> None:
    dated = deephedge.train(
        "bsm_put",
        {key: value for key, value in TINY.items() if key != "claim.days"}
        | {
            "market.date": datetime.date(2026, 3, 30),
            "market.holidays": pd.DatetimeIndex(["2026-04-03"]),
            "market.curve": [{"date": np.datetime64("2026-06-16"), "rate": 0.03}],
            "market.dividends": [{"date": pd.Timestamp("2026-04-07"), "amount": 2}],
            "claim.expiry": pd.Timestamp("2026-04-07 16:00", tz="America/New_York"),
        },
        report=False,
    )
    assert dated.timeline is not None
    assert dated.timeline.sessions == 5
    assert dated.timeline.discount == pytest.approx(np.exp(-0.03 * 8 / 365))
    assert dated.timeline.forward == pytest.approx(100 * np.exp(0.03 * 8 / 365) - 2)
    assert run.timeline is None
