"""The style and the axes of every figure. They know nothing of studies or fits."""
