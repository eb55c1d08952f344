from pathlib import Path

import pandas as pd
import pytest
from conftest import TINY

import deephedge

CHAIN = Path(__file__).parents[2] / "examples" / "chain.csv"


def test_a_frame_of_quotes_is_fitted_and_hedged_with(tmp_path: Path, monkeypatch: pytest.MonkeyPatch) -> None:
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    quotes = pd.read_csv(CHAIN, parse_dates=["expiry"]).drop(columns=["date", "spot"]).set_index(["expiry", "strike"])
    with pytest.raises(ValueError, match="-date"):
        deephedge.calibrate(chain=quotes, spot=100)
    fit = deephedge.calibrate(chain=quotes, model="heston", date=pd.Timestamp("2026-03-16"), spot=100)
    assert isinstance(fit, deephedge.ChainCalibration)
    assert fit.fits == deephedge.calibrate(chain=CHAIN, model="heston").fits
    assert fit.parameters.loc[("heston", "rho"), "estimate"] == pytest.approx(-0.7, abs=0.01)
    assert list(fit.table.index) == ["heston"]
    assert list(fit.expiries["sessions"]) == [24, 44, 64, 134]
    assert "smiles" in fit.figures

    put = {"type": "listed_put", "strike": 95, "expiry": pd.Timestamp("2026-04-17")}
    settings = {key: value for key, value in TINY.items() if key != "claim.days"}
    run = deephedge.train(fit, settings | {"claim.days": 24, "hedge.instruments": [put]}, report=False)
    assert (run.market.bid, run.market.ask) == (2.27, 2.32)
    assert run.listed[0].ask == 0.82
