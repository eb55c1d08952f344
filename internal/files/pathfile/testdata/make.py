"""Writes the fixtures with NumPy and pandas. Run it in this folder."""

import numpy as np
import pandas as pd

prices = np.array(
    [
        [100, 101.5, 99.25, 102],
        [100, 98, 97.5, 99.75],
        [100, 100.25, 103, 104.5],
        [100, 99, 101, 96.125],
        [100, 102, 100.5, 98],
    ]
)
assets = np.stack([prices, prices[::-1] / 2], axis=2)

np.save("f8.npy", prices)
np.save("f4_big.npy", prices.astype(">f4"))
np.save("f8_big_fortran.npy", np.asfortranarray(prices.astype(">f8")))
np.save("columns.npy", prices.T.copy())
for major in (2, 3):
    with open(f"version{major}.npy", "wb") as file:
        np.lib.format.write_array(file, prices, version=(major, 0))
np.save("assets.npy", assets)
np.save("assets_f4_fortran.npy", np.asfortranarray(assets.astype("<f4")))
np.save("assets_columns.npy", assets.transpose(1, 0, 2).copy())

arrays = {"vol": 1e9 + prices / 8, "Regime": np.rint(prices - 100).astype(">i2"), "hit": prices < 100}
np.savez("arrays.npz", paths=prices, payoff=prices[:, -1] - 100, **arrays)
np.savez_compressed("arrays_columns.npz", prices.T, payoff=prices[:, -1:] - 100, **{k: v.T for k, v in arrays.items()})

np.savetxt("savetxt.txt", prices, header="5 paths, 3 days")
frame = pd.DataFrame(prices)
frame.to_csv("pandas.csv")
frame.to_csv("pandas_no_index.csv", index=False)
frame.to_csv("pandas_no_header.csv", header=False)
frame.set_axis([7, 3, 90, 1, 4]).to_csv("pandas_shuffled.csv")
frame.to_csv("pandas_german.csv", sep=";", decimal=",", encoding="utf-8-sig", lineterminator="\r\n")
frame.to_csv("pandas_utf16.tsv", sep="\t", encoding="utf-16")
frame.T.set_axis(pd.bdate_range("2024-01-04", periods=4)).to_csv("pandas_columns.csv")
