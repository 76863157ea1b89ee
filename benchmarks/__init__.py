"""Speed, as ratios to a peer or a baseline in the same run: `python -m benchmarks [name ...]`."""

from mmpp_views.server.settings import use_one_blas_thread

# Here, so that it comes before any benchmark's import of NumPy and holds for all sides.
use_one_blas_thread(force=True)
