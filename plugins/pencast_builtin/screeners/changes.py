"""The dates on which a fund changed its holdings, and the stocks concerned.

Funds trade several stocks at once, so the evidence of all stocks is pooled to establish a date. On
that date stocks are then bought, sold or resized one by one, while each is more probable than not.
"""

from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any

import numpy as np

from pencast.api import Change, Floats, Ints
from pencast_builtin.screeners.noise import Noise
from pencast_builtin.screeners.spells import BOUGHT, RESIZED, SHORTEST, SOLD, Spells, Trade
from pencast_builtin.screeners.trade_odds import chances, fresh_factors, held_odds, pooled

MOST_DATES = 8
_EVIDENCE = 9.0
"""The log odds that a date's trades need together, as it is the best of many and noise is wild."""
_NEWCOMERS = 16
"""How many of the stocks not held are followed."""
_GRID = 48
"""How many periods are tried for a new date, before it is moved to the best of all."""


@dataclass
class Search:
    """For the trades of a fund."""

    fund: Floats
    stocks: Any
    controls: Floats
    noise: Noise
    drift: Any
    """Each stock's weight over time, up to a factor, if it is never traded."""
    long_only: bool
    odds: Floats
    """The log prior odds that each stock is bought on a date of trading, or that it is sold."""
    held: list[int]
    listings: list[int]
    """The periods in which a stock that is held begins or ceases to be listed."""
    trades: dict[Trade, float] = field(default_factory=dict)
    """With the probability of each. Those given at the start are reconsidered."""

    def run(self) -> list[Change]:
        """Add dates while the evidence lasts."""
        self.fit = self._fitted()
        for date in self._dates():
            self._follow(np.array([date]))
            best = self._best_period(date)
            self._change({trade: p for trade, p in self.trades.items() if trade.period != date})
            self._open(best)
        while len(self._dates()) < MOST_DATES and (new := self._new_date()):
            if not self._open(new):
                break
        for trade in list(self.trades):
            if trade in self.trades and len(self._dates()) < MOST_DATES:
                self._detach(trade)
        for pair in pairwise(self._dates()):
            self._merge(*pair)
        spans = {date: self._span(date) for date in self._dates()}
        return [Change(t.stock, t.period, *spans[t.period], p) for t, p in self.trades.items()]

    def _open(self, date: int) -> bool:
        """Trade on or near a new date. Whether the evidence was enough to keep it."""
        before = dict(self.trades)
        evidence = self._trade(date)
        if date in self._dates() and (best := self._best_period(date)) != date:
            evidence += self._move(best, date) + self._trade(best)
        if evidence < _EVIDENCE and self.trades != before:
            self._change(before)
        new = [trade for trade in self.trades if trade not in before]
        for trade in new[:-1]:
            self._simplify(trade)
        return self.trades != before

    def _simplify(self, trade: Trade) -> None:
        """Undo a trade that later ones made needless, or make a resizing a purchase or a sale."""
        fit, trades = self.fit, self.trades
        others = {t: p for t, p in trades.items() if t != trade}
        options = [others]
        if trade.kind == RESIZED and not any(t.stock == trade.stock for t in others):
            early, late = np.abs(fit.weights[fit.stocks == trade.stock])
            options.append(
                others | {trade._replace(kind=SOLD if late < early else BOUGHT): trades[trade]}
            )
        for option in options:
            if self._change(option) > -_EVIDENCE / 3:
                return
            self.fit, self.trades = fit, trades

    def _detach(self, trade: Trade) -> None:
        """Give a trade a date of its own, if it joined one that is plainly not its own."""
        if sum(other.stock == trade.stock for other in self.trades) > 1:
            return
        periods = _around(trade.period, 0, len(self.fund))
        fit = self.fit.timing(trade.period, periods, trade.stock)
        best = int(periods[fit.argmax()])
        if fit.max() > _EVIDENCE / 2 and self._is_free(best):
            self._change(
                {t._replace(period=best) if t == trade else t: p for t, p in self.trades.items()}
            )
            self._trade(best)

    def _merge(self, first: int, second: int) -> None:
        """Make one date of two neighbours, if little is lost."""
        stocks = [{t.stock for t in self.trades if t.period == date} for date in (first, second)]
        if not all(stocks) or stocks[0] & stocks[1] or second - first > 4 * SHORTEST:
            return
        before = dict(self.trades)
        gain = self._move(second, first)
        gain += self._move(self._best_period(second), second)
        if gain < -_EVIDENCE:
            self._change(before)

    def _move(self, to: int, date: int) -> float:
        """Move a date's trades, and give the gain in log likelihood."""
        moved = {
            t._replace(period=to) if t.period == date else t: p for t, p in self.trades.items()
        }
        return self._change(moved)

    def _dates(self) -> list[int]:
        return sorted({trade.period for trade in self.trades})

    def _change(self, trades: dict[Trade, float]) -> float:
        """Take these trades instead, and give the gain in log likelihood."""
        old, self.trades = self.fit.residuals, trades
        self.fit = self._fitted()
        return float(old @ old - self.fit.residuals @ self.fit.residuals) / self.fit.variance / 2

    def _fitted(self) -> Spells:
        trades = list(self.trades)
        return Spells(
            self.fund, self.stocks, self.controls, self.held, trades, self.listings, self.noise
        )

    def _follow(self, periods: Ints) -> None:
        """Follow the stocks not held that fit the residuals best, before or from these periods."""
        t = self.fit.promise(self.stocks, periods)
        order = np.argsort(
            -((np.maximum(t, 0) if self.long_only else t) ** 2).max(axis=0) / 2 - self.odds
        )
        best = order[~np.isin(order, self.fit.stocks)][:_NEWCOMERS]
        self.newcomers = np.union1d(best, [trade.stock for trade in self.trades]).astype(int)

    def _new_date(self) -> int | None:
        periods = np.linspace(SHORTEST, len(self.fund) - SHORTEST, _GRID).astype(int)
        periods = np.array([t for t in np.unique(periods) if self._is_free(t)], int)
        if not len(periods):
            return None
        self._follow(periods[:: _GRID // 16])
        prior = chances(self.fit, self.drift, periods)
        held, fresh = held_odds(self.fit, periods, prior), self._fresh_odds(periods)[0]
        evidence = pooled(held) - np.log1p(prior.sum(axis=0)).sum(axis=1) + pooled(fresh) - 1
        if np.logaddexp.reduce(evidence) - np.log(len(periods)) < 1:
            return None
        # Stocks that move together count twice in the pool, so the clearest one sets the date.
        clearest = np.maximum(held.max(axis=(0, 2)), fresh.max(axis=(0, 2), initial=-np.inf))
        return int(periods[clearest.argmax()])

    def _is_free(self, period: int) -> bool:
        return all(abs(period - date) >= SHORTEST for date in self._dates())

    def _timing(self, date: int) -> tuple[Ints, Floats]:
        """The periods to which a date could move, and their log likelihoods."""
        edges = [0, *self._dates(), len(self.fund)]
        place = edges.index(date)
        periods = _around(date, edges[place - 1], edges[place + 1])
        return periods, self.fit.timing(date, periods)

    def _best_period(self, date: int) -> int:
        periods, fit = self._timing(date)
        return int(periods[fit.argmax()])

    def _span(self, date: int) -> tuple[int, int]:
        """The periods that a likelihood ratio does not reject at about 5%."""
        periods, fit = self._timing(date)
        near = [date, *periods[fit > fit.max() - 3.7].tolist()]
        return min(near), max(near)

    def _trade(self, date: int) -> float:
        """Make the trades that are probable on a date, and give the sum of their log odds."""
        periods, evidence = np.array([date]), 0.0
        while self.fit.design.shape[1] < len(self.fund) // 2:
            fresh, others = self._fresh_odds(periods)
            fresh = np.concatenate([fresh, np.full_like(fresh[:1], -np.inf)])
            held = held_odds(self.fit, periods, chances(self.fit, self.drift, periods))
            odds = np.hstack([held[:, 0], fresh[:, 0]])
            if odds.max() < 0:
                break
            kind, column = np.unravel_index(odds.argmax(), odds.shape)
            trade = Trade(date, int(np.append(self.fit.stocks, others)[column]), int(kind))
            probability = 1 / (1 + np.exp(-np.logaddexp.reduce(odds[:, column])))
            self._change(self.trades | {trade: float(probability)})
            evidence += odds.max()
        return evidence

    def _fresh_odds(self, periods: Ints) -> tuple[Floats, Ints]:
        """For the newcomers that are not held so far, and which those are."""
        others = np.setdiff1d(self.newcomers, self.fit.stocks).astype(int)
        factors = fresh_factors(self.fit, self.stocks[:, others], periods, self.long_only)
        return factors + self.odds[others], others


def _around(date: int, start: int, end: int) -> Ints:
    """Periods that leave a spell on either side: all that are near the date, and some far off."""
    periods = np.arange(start + SHORTEST, end - SHORTEST + 1)
    return periods[(np.abs(periods - date) <= 3 * SHORTEST) | (periods % (end // 100 + 1) == 0)]
