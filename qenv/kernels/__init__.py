"""The compiled kernels: the one implementation of all that happens after each answer."""
