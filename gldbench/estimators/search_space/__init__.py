"""Where every method searches: on the standardised sample, among shapes, within any limits."""
