"""What `auto_fit` must know of the regressors before it chooses the differencing."""

from itertools import compress

import numpy as np

from ...core.types import BoolArray, FloatArray
from ...inference.regressors import Regressors


def redundant_with_constant(y: FloatArray, design: Regressors) -> tuple[str, ...]:
    """The regressors that only supply a constant, given those before them."""
    if not design.exog_names:
        return ()
    X = design.exog[~np.isnan(y)]
    if len(X) <= X.shape[1]:
        return ()
    sizes = abs(X).max(axis=0)
    X = X / np.where(sizes > 0, sizes, 1.0)
    with_constant = _dependent(np.column_stack([np.ones(len(X)), X]))[1:]
    if _dependent(X).sum() == with_constant.sum() or not sizes.all():
        return ()
    return tuple(name for name, idle in zip(design.exog_names, with_constant, strict=True) if idle)


def _dependent(X: FloatArray) -> BoolArray:
    """Which columns are, but for rounding, combinations of those before them."""
    basis = np.zeros((len(X), 0))
    dependent = np.zeros(X.shape[1], bool)
    for j, column in enumerate(X.T):
        rest = column - basis @ (basis.T @ column)
        rest -= basis @ (basis.T @ rest)
        dependent[j] = np.linalg.norm(rest) <= 1e-11 * np.linalg.norm(column)
        if not dependent[j]:
            basis = np.column_stack([basis, rest / np.linalg.norm(rest)])
    return dependent


def regression_errors(y: FloatArray, X: FloatArray) -> FloatArray:
    """What the tests for differencing look at: y less its least-squares fit on the regressors."""
    if not X.shape[1]:
        return y
    seen = ~np.isnan(y)
    centred = X - X[seen].mean(axis=0)
    sizes = abs(centred[seen]).max(axis=0)
    centred /= np.where(sizes > 0, sizes, 1.0)
    return y - centred @ np.linalg.lstsq(centred[seen], y[seen] - y[seen].mean(), rcond=None)[0]


def uninformative(y: FloatArray, design: Regressors) -> tuple[str, ...]:
    """The regressors that are zero wherever y is observed, or only supply a constant."""
    is_zero = [not column.any() for column in design.exog[~np.isnan(y)].T]
    zeros = tuple(compress(design.exog_names, is_zero))
    return zeros + redundant_with_constant(y, design.without(zeros))
