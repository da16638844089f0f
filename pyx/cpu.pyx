"""The instruction set that the kernels use, chosen once, at import."""

import os

AVX2 = bool(qx_runs_avx2()) and os.environ.get("QUINCUNX_BASELINE", "0") in ("", "0")
