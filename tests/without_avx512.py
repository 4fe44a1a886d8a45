# SPDX-License-Identifier: GPL-3.0-or-later
"""Makes a process compute as on a processor without AVX-512. Prints what NumPy has to leave out."""

import os

try:
    from numpy._core import _multiarray_umath as umath
except ImportError:  # NumPy 1
    from numpy.core import _multiarray_umath as umath

NUMPY_FEATURES = " ".join(
    name for name in umath.__cpu_dispatch__ if name.startswith(("AVX512", "X86_V4"))
)
ENVIRONMENT = {**os.environ, "FASTFADE_SIMD": "avx2", "NPY_DISABLE_CPU_FEATURES": NUMPY_FEATURES}

if __name__ == "__main__":
    print(NUMPY_FEATURES)
