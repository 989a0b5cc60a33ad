"""What a sample says about a fit of it: in its bulk, its tails and its modes."""
