"""`auto` and `exact`: schedules of steps, and the one loop that takes them."""
