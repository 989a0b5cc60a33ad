"""What every paper shares: verdicts on its conclusions and its cells, and the scorecard."""
