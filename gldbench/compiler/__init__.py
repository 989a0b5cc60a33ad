"""How numba compiles and caches the *kernels*: the numerical functions that run as machine code."""
