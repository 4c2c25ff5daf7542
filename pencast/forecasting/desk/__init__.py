"""What a nowcast adds for the morning meeting: its path, its news, and what is still to come."""
