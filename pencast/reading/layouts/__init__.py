"""From a grid to its tables: a recogniser for each layout, and the steps that they share."""
