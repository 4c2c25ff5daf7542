"""How each stock's weight moves over time: with its price, and by the fund's trades."""

from typing import Any

import numpy as np

from pencast.api import Change, Floats, FundReturns, Ints
from pencast_builtin.screeners.changes import Search
from pencast_builtin.screeners.noise import Noise
from pencast_builtin.screeners.spells import SHORTEST, Trade

_POWERS = (1.0, 0.5, 0.0)
"""Of the drift: a fund keeps its shares, rebalances now and then, or keeps its weights."""
_RARE = 2.0
"""The log prior odds against the unusual kinds of drift, which would often win by chance."""


class Shares:
    def __init__(self, returns: FundReturns, drift: bool) -> None:
        self.returns = returns
        self.powers = _POWERS if drift and returns.drift is not None else (0.0,)
        self.power = self.powers[0]
        self.changes: list[Change] = []
        self.passing: set[int] = set()
        """The stocks that seem held only once the date of their purchase or sale is known."""
        self._trades: dict[Trade, float] = {}
        self._level = self._common = np.ones(len(returns.fund), np.float32)
        self._own: dict[int, Floats] = {}

    def exposure(self, stocks: Ints) -> Any:
        """These stocks' weights over time, relative to their means while held."""
        exposure = self._traded(self.power, stocks) * self._level[:, None]
        counts = (exposure > 0).sum(axis=0, dtype=np.float32)
        exposure *= counts / (exposure.sum(axis=0) + 1e-30)
        return exposure

    def _traded(self, power: float, stocks: Ints) -> Any:
        exposure = self.returns.exposure(power, stocks)
        exposure *= self._common[:, None]
        for stock, shares in self._own.items():
            exposure[:, stocks == stock] *= shares[:, None].astype(np.float32)
        return exposure

    def choose_drift(self, held: Ints, controls: Floats, noise: Noise) -> None:
        """Take the kind of drift under which these holdings fit best."""

        def fit(exposure: Any) -> tuple[float, Floats]:
            columns = [self.returns.stocks[:, held] * exposure, controls, self.returns.fund]
            both = noise.whiten(np.column_stack(columns)).astype(float)
            root = np.linalg.cholesky(both.T @ both + 1e-6 * np.eye(both.shape[1]))
            weights = np.linalg.solve(root[:-1, :-1].T, root[-1, :-1])[: len(held)]
            return len(both) * np.log(root[-1, -1]), weights

        if len(self.powers) == 1:
            return
        ones, options = np.ones_like(self._level), []
        for power in self.powers:
            exposure = self._traded(power, held)
            misfit, weights = fit(exposure)
            options.append((misfit + _RARE * (0 < power < 1), power, ones))
            if power == 1:
                # Leverage, cash or payouts part the fund's price from the value of its shares.
                total = exposure @ np.abs(weights) + 1e-9
                level = np.clip(total.mean() / total, 0.1, 10).astype(np.float32)
                options.append((fit(exposure * level[:, None])[0] + 2 * _RARE, power, level))
        _, self.power, self._level = min(options, key=lambda option: option[0])

    def find_trades(
        self, stocks: Ints, held: Ints, odds: Floats, controls: Floats, noise: Noise
    ) -> None:
        """Among ``stocks``, which are in order and include those held and those traded so far."""
        returns, place = self.returns, {stock: i for i, stock in enumerate(stocks.tolist())}
        drift = returns.exposure(self.power, stocks) * self._level[:, None]
        steady = [stock for stock in held.tolist() if stock not in self.passing] or held.tolist()
        search = Search(
            fund=returns.fund,
            stocks=returns.stocks.take(stocks, axis=1) * drift,
            controls=controls,
            noise=noise,
            drift=drift,
            long_only=returns.long_only,
            odds=odds[stocks] - np.log(2 * len(odds)),
            held=[place[stock] for stock in steady],
            listings=self._listings(held),
            trades={t._replace(stock=place[t.stock]): p for t, p in self._trades.items()},
        )
        self.changes = [c._replace(stock=int(stocks[c.stock])) for c in search.run()]
        self._trades = {t._replace(stock=int(stocks[t.stock])): p for t, p in search.trades.items()}
        self.passing = {change.stock for change in self.changes} - set(steady)
        common, own = search.fit.shares()
        self._common = common.astype(np.float32)
        self._own = {int(stocks[column]): shares for column, shares in own.items()}

    def _listings(self, held: Ints) -> list[int]:
        """When these stocks come and go. Of dates close together, the first stands for all."""
        listed, dates = self.returns.exposure(0, held) > 0, [0]
        for period in 1 + np.flatnonzero((listed[1:] != listed[:-1]).any(axis=1)):
            if dates[-1] + SHORTEST <= period <= len(listed) - SHORTEST:
                dates.append(int(period))
        return dates[1:]
