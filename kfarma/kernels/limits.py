"""The limits that kernels compile in. They are here so that the cache's key covers them."""

MAX_LAG = 4_000  # of an AR or MA polynomial, with seasonal factors and differencing multiplied in
MAX_STATE = 2_000
MAX_CELLS = 2**27  # float64 numbers in one stored result: 1 GiB
