"""How each figure arose, told from the operands of the calculation that the close itself runs."""
