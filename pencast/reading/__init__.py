"""From bytes to a grid of cells, to a layout, to series; and archives and downloads."""
