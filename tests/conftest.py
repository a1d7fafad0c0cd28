import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ.setdefault("MPLBACKEND", "Agg")

from mpi4py import MPI  # noqa: E402, F401 (it must load before PETSc)

import hypothesis  # noqa: E402
import pytest  # noqa: E402

pytest.register_assert_rewrite("cases", "running")
hypothesis.settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=30)
hypothesis.settings.load_profile("seeded")
