"""Information sets, the MIDAS design, backtests and nowcasts."""
