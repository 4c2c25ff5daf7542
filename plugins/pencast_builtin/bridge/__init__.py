"""The parts of the models ``bridge`` and ``components``.

Loops over all months and series are compiled, so that threads can run them side by side. They stand
in ``kernels``, which is imported only when a fit needs it, since Numba is slow to load.
"""
