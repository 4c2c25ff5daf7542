"""How many holdings `adjusted` finds, beside the paper's MCP, on funds that it was not tuned on.

python benchmarks/screening.py PRICES
"""

import argparse

import numpy as np
import polars as pl

import pencast
from pencast.reading.prices import Prices, read_prices
from pencast.screening.portfolio import portfolio

SEED = 8086
"""Kept for this report. Try changes to the screener with another."""
CASES = {
    "long and short": {"sizes": (34, 40), "first_window": 209},
    "unequal weights": {"sizes": 34, "weights": "unequal"},
    "long only": {"sizes": 34, "exposure": 1},
    "long only, SNR 100": {"sizes": 34, "exposure": 1, "snr": 100},
}
NOISES = {
    "normal": lambda rng, n: rng.normal(size=n),
    "Student's t(3)": lambda rng, n: rng.standard_t(3, size=n),
}


def recovery(prices: Prices, draws: int, seed: int) -> pl.DataFrame:
    n = len(prices) - 1
    common = {"models": ("adjusted", "mcp"), "replications": draws, "seed": seed, "step": n}
    curves = pl.concat(
        portfolio(prices, **common, **({"first_window": n} | settings)).curves.with_columns(
            case=pl.lit(case)
        )
        for case, settings in CASES.items()
    )
    measures = pl.col("^(sc_a|false_positives)(_se)?$")
    return curves.select("case", "size", "n_obs", "model", measures, "all_signs")


def silent_on_noise(prices: Prices, noise: str, draws: int, seed: int) -> int:
    """For how many funds of pure noise nothing is named."""
    rng, silent = np.random.default_rng(seed), 0
    for _ in range(draws):
        returns = 0.02 * NOISES[noise](rng, len(prices) - 1)
        fund = pl.DataFrame({"date": prices.dates[1:], "noise": returns})
        silent += pencast.screen(fund, prices, resamples=0, holdout=0).holdings.is_empty()
    return silent


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("prices", help="a file or folder of prices")
    parser.add_argument("--draws", type=int, default=20)
    parser.add_argument("--seed", type=int, default=SEED)
    args = parser.parse_args()
    prices = read_prices(args.prices).weekly().trading_days().cleaned()
    print(prices)
    with pl.Config(tbl_rows=-1, tbl_cols=-1, tbl_width_chars=140, float_precision=3):
        print(recovery(prices, args.draws, args.seed), flush=True)
    for noise in NOISES:
        silent = silent_on_noise(prices, noise, args.draws, args.seed)
        print(f"Pure noise, {noise}: nothing named in {silent} of {args.draws} draws")


if __name__ == "__main__":
    main()
