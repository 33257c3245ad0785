"""What everything else is made of: periods, dates, money, items, tables of columns, and problems."""
