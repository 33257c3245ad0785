"""Companies, plans, treaties and tables as frozen, validated values."""
