"""The contract of a data source."""

from dataclasses import dataclass

from pencast.core.options import Plugin


@dataclass(frozen=True)
class Source(Plugin):
    """Where data come from. A source defines one or more of these methods, without arguments.

    ``predictors()``
        Monthly series before transformation: a ``Panel``, ``Vintages`` of panels, or a polars or
        pandas frame with a date column. Offered as ``data=NAME``.
    ``target()``
        The one series to forecast, a level or a rate, in the same forms. Offered as
        ``target=NAME``.
    ``dataset()``
        All that the source holds, each series at its own frequency and with its release dates: a
        ``Dataset``, or a frame, in which a column ``vintage`` dates each figure's publication.
        Offered as ``data=NAME`` and, if it is one series, as ``target=NAME``. Where a source has
        this method, runs read it in place of the two above.
    ``prices()``
        Stock prices: ``Prices``, or a frame with a date column and a column for each ticker.
        Offered as ``data=NAME``. A method ``fund()`` beside it may supply the fund to screen.
    """
