"""The examination of a fit of a user's data: in its bulk, its tails and its modes."""
