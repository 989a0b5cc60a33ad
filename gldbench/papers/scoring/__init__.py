"""What every paper shares: the verdict rule, tables beside the printed ones, the scorecard."""
