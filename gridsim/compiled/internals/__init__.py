"""All use of llvmlite and of numba's private parts. Only `kernels` imports it, behind its guard."""

from gridsim.compiled.internals import arithmetic, caching, memory

__all__ = ["arithmetic", "caching", "memory"]
