"""Our own methods, and `auto`, which shares the budget among them."""
