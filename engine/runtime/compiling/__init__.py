"""How `jit` compiles and keeps the kernels. Only `cache` can be imported without numba."""
