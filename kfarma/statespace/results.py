"""What the filter and the smoothers of a StateSpace return.

Time is the first axis. Vectors over the series have the shape of y: (n,) for one series and (n, p)
otherwise. Matrices always keep both axes. A variance that the data do not bound is inf.
"""

from ..core.result import Result
from ..core.types import ColumnNames, FloatArray, Labels


class Riccati(Result):
    """The part of the filter that needs no data, from `StateSpace.riccati`.

    Attributes
    ----------
    cov : ndarray of shape (steps, m, m)
        The covariance of x[t] given the data before t, so `cov[0]` is that of the start.
    gain : ndarray of shape (steps, m, p)
        K[t], the effect of the innovation at t on the prediction of x[t+1].
    innovation_cov : ndarray of shape (steps, p, p)
        F[t], the covariance of y[t] given the data before t.

    Examples
    --------
    >>> import kfarma as kf
    >>> kf.StateSpace(1.0, 1.0, 1.0, 1.0).riccati(3).cov.ravel().round(3)
    array([  inf, 2.   , 1.667])
    """

    cov: FloatArray
    gain: FloatArray
    innovation_cov: FloatArray


class Filtered(Result):
    """One-step predictions, and the state given the data before t and up to t, from `filter`.

    Attributes
    ----------
    loglike : float
        The log-likelihood, as `loglike` gives it.
    nobs : int
        The elements of y that count in it.
    predicted : ndarray, shaped like y
        The mean of y[t] given the data before t; NaN while that has a diffuse part.
    innovations : ndarray, shaped like y
        y less `predicted`.
    innovation_var : ndarray, shaped like y
        Their variances.
    innovation_cov : ndarray of shape (n, p, p)
        Their covariances across the series.
    gain : ndarray of shape (n, m, p)
        The effect of the innovations at t on the prediction of x[t+1]; zero at gaps.
    predicted_state, predicted_state_cov : ndarray of shape (n, m) and (n, m, m)
        The mean and covariance of x[t] given the data before t.
    filtered_state, filtered_state_cov : ndarray of shape (n, m) and (n, m, m)
        The same given the data up to t.
    collapsed_at : int or None
        The first time at which the gain had stopped changing.
    index : pandas.Index or ndarray of int
        The dates or labels of the data, or else positions.
    names : tuple or None
        The names of the series, if the data had any.

    Examples
    --------
    >>> import kfarma as kf
    >>> filtered = kf.StateSpace(1.0, 1.0, 1.0, 1.0).filter([1.0, 4.0, 2.0])
    >>> filtered.predicted, filtered.nobs
    (array([nan,  1.,  3.]), 2)
    """

    loglike: float
    nobs: int
    predicted: FloatArray
    innovations: FloatArray
    innovation_var: FloatArray
    innovation_cov: FloatArray
    gain: FloatArray
    predicted_state: FloatArray
    predicted_state_cov: FloatArray
    filtered_state: FloatArray
    filtered_state_cov: FloatArray
    collapsed_at: int | None
    index: Labels
    names: ColumnNames


class Smoothed(Result):
    """Estimates given all the data, or the data up to t + lag, from `smooth`.

    Attributes
    ----------
    states, state_cov : ndarray of shape (n, m) and (n, m, m)
        The mean and covariance of x[t].
    state_disturbances, state_disturbance_cov : ndarray of shape (n, m) and (n, m, m)
        Those of w[t], the noise between x[t] and x[t+1].
    obs_disturbances, obs_disturbance_cov : ndarray, shaped like y and (n, p, p)
        Those of v[t], the noise in y[t].
    smoothations, smoothation_var : ndarray, shaped like y
        The inverse covariance of the data times the data, and its variance; NaN at gaps. Their
        ratio is the error of predicting an element from all the others.
    interpolated, interpolated_var : ndarray, shaped like y
        y with its gaps filled, and the variance of the error, which is 0 where y is observed.
    index : pandas.Index or ndarray of int
        The dates or labels of the data, or else positions.
    names : tuple or None
        The names of the series, if the data had any.

    Examples
    --------
    >>> import kfarma as kf
    >>> smoothed = kf.StateSpace(1.0, 1.0, 1.0, 0.0).smooth([1.0, None, 3.0])
    >>> smoothed.interpolated.round(6), smoothed.interpolated_var.round(6)
    (array([1., 2., 3.]), array([0. , 0.5, 0. ]))
    """

    states: FloatArray
    state_cov: FloatArray
    state_disturbances: FloatArray
    state_disturbance_cov: FloatArray
    obs_disturbances: FloatArray
    obs_disturbance_cov: FloatArray
    smoothations: FloatArray
    smoothation_var: FloatArray
    interpolated: FloatArray
    interpolated_var: FloatArray
    index: Labels
    names: ColumnNames


class Revisions(Result):
    """The estimate of one time's state as later data arrive, from `StateSpace.revisions`.

    Attributes
    ----------
    states, state_cov : ndarray of shape (n - time, m) and (n - time, m, m)
        In row k, the mean and covariance of x[time] given the data up to time + k.
    index : pandas.Index or ndarray of int
        The label of the last observation that each row uses.

    Examples
    --------
    >>> import kfarma as kf
    >>> kf.StateSpace(1.0, 1.0, 1.0, 1.0).revisions([1.0, 4.0], 0).states.ravel().round(6)
    array([1., 2.])
    """

    states: FloatArray
    state_cov: FloatArray
    index: Labels
