"""Reading what ``save`` wrote."""

from typing import Any

from ._support.aliases import FilePath
from .fit import fit_from_json
from .storage import files
from .storage.migration import estimator_of_version_3


def load(path: FilePath) -> Any:
    """Read a saved fit or estimator. The file is plain JSON, and nothing in it is run.

    Parameters
    ----------
    path : str or path-like
        A file that ``save`` wrote, in this release or an earlier one.

    Returns
    -------
    Fit or estimator
        What was saved.

    Raises
    ------
    ValueError
        If the file is truncated, damaged, not posetiso's, or from a newer release.

    Examples
    --------
    >>> from posetiso import TotalOrder, isotonic_regression, load
    >>> isotonic_regression(TotalOrder(3), y=[4, 2, 9]).save("fit.json")
    >>> load("fit.json").values
    array([3., 3., 9.])
    """
    document = files.read(path)
    try:
        if document["kind"] == "fit":
            return fit_from_json(document["content"])
        from .estimators import _restore

        content = document["content"]
        if document["version"] < 3:
            content = estimator_of_version_3(content)
        return _restore(document["kind"], content)
    except (
        ArithmeticError,
        AttributeError,
        LookupError,
        RecursionError,
        TypeError,
        ValueError,
    ) as error:
        cause = f"{error} is missing or unknown" if isinstance(error, KeyError) else error
        raise ValueError(f"{path} is damaged ({cause}); save or copy it again") from error
