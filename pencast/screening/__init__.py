"""A fund's holdings from its returns, and how often they are recovered."""
