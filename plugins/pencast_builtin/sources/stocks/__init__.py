"""Sources of stock prices."""

from pencast_builtin.sources.stocks.simulated import SimulatedMarket
from pencast_builtin.sources.stocks.yahoo import YahooNyse

PLUGINS: list[type] = [SimulatedMarket, YahooNyse]
