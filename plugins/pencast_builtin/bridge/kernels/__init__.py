"""The compiled loops of a bridge. They take and give contiguous arrays of doubles."""
