"""What is known of each life and policy, and when its cover ends."""
