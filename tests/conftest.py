import math
import os

import pytest

os.environ.setdefault("MPLBACKEND", "Agg")


@pytest.fixture(autouse=True, scope="session")
def never_rent_or_tools():
    """Keep ``solver="auto"`` on the kernels, or tests of it against OR-Tools could not fail."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("posetiso.solvers.without_compiler.ARC_SECONDS", math.inf)
        yield
