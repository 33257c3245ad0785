"""Reading the books: the register, closed periods and balances, as listings."""
