"""What compiled code is built on: kernels, lanes, threads, and the one fence around numba's private parts."""
