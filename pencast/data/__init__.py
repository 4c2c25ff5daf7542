"""Dated series: periods, panels, transforms, table reading, downloads and vintages."""
