"""What all methods share: the standardised sample, the space of shapes, and the KS distance."""
