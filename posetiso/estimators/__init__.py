"""scikit-learn estimators for tables. Needs the extra ``sklearn``."""

from typing import Any as _Any

from .._support import imports

imports.extra("sklearn", "sklearn")

from ._calibrator import PrivateIsotonicCalibrator  # noqa: E402
from ._classifier import IsotonicClassifier  # noqa: E402
from ._distribution import IsotonicDistribution  # noqa: E402
from ._private import PrivateIsotonicRegressor  # noqa: E402
from ._regressor import IsotonicRegressor  # noqa: E402

__all__ = [
    "IsotonicClassifier",
    "IsotonicDistribution",
    "IsotonicRegressor",
    "PrivateIsotonicCalibrator",
    "PrivateIsotonicRegressor",
]


def _restore(kind: str, content: _Any) -> _Any:
    return {name: globals()[name] for name in __all__}[kind]._from_saved(content)
