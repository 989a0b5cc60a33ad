"""From what a user typed to a design."""
