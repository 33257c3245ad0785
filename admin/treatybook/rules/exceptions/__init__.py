"""What a person should look at. Nothing here changes an amount."""
