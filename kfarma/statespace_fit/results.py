"""The fit of a state-space system that the user builds."""

from __future__ import annotations

import numpy as np

from ..fitting.base import Description, Dynamics, Estimate, Uncertainty, read_fields
from ..fitting.regression import Regression
from ..fitting.system_errors import SystemErrors
from ..statespace.arguments import with_names
from ..statespace.system import StateSpace
from ..storage.saved import State, are_texts, from_state, reads, require, state_of, verified


class StateSpaceFit(Estimate):
    """A fitted system, from `fit_state_space`. It keeps that system, and not the `build`.

    A system that varies with time needs rows for what is forecast or appended. So let `build`
    return more rows than y has.

    Attributes
    ----------
    params : mapping of str to float
        The arguments of `build` at the maximum, with those in `start` first.
    loglike : float
        The exact log-likelihood at the estimates.
    nobs : int
        The elements of y in it: gaps and a diffuse start leave some out.
    converged : bool
        Whether the search reached a maximum.
    model : StateSpace
        What `build` makes of the estimates.

    Examples
    --------
    >>> import kfarma as kf
    >>> def build(phi, variance):
    ...     return kf.StateSpace(phi, 1.0, variance, 0.0, obs_mean=2.4)
    >>> y = kf.datasets.load("lh").values
    >>> fit = kf.fit_state_space(y, build, {"phi": 0.0, "variance": 1.0})
    >>> round(fit.params["phi"], 2), round(fit.stderr["phi"], 2)
    (0.57, 0.12)
    """

    model: StateSpace
    _free_uncertainty: Uncertainty

    def _make_y_model(self) -> Regression:
        return self._with_errors(SystemErrors(self.model))

    def _dynamics(self) -> Dynamics:
        """All the parameters count, but for a scale for each series."""
        return Dynamics(0, max(self._unknowns - self.model.design.shape[-2], 0))

    def _covariance(self) -> Uncertainty:
        return self._free_uncertainty

    def _describe(self) -> Description:
        p, m = self.model.design.shape[-2:]
        return Description(f"State-space model of {p} series with {m} state(s)", {})

    def _state(self) -> State:
        cov, notes = self._free_uncertainty
        model = state_of(with_names(self.model, None))  # the names stand with the data
        return super()._state() | {"model": model, "cov": cov, "notes": notes}

    def _verify(self) -> None:
        self._verify_estimates(series=verified(self.model, StateSpace).design.shape[-2])
        # This refuses a system with too few times.
        SystemErrors(self.model).filter_input(self._data.values)
        require(not self._regressors.names, "it has regressors")
        held = self._held
        is_counted = self._unknowns == len(self.params.keys() - held)
        require(is_counted and held <= self.params.keys(), "it miscounts its params")
        cov, notes = self._free_uncertainty
        require(not (cov.diagonal() < 0).any(), "its cov has a negative variance")
        require(are_texts(notes), "its notes are not text")


@reads("StateSpaceFit")
def _read(state: State) -> StateSpaceFit:
    cov = np.array(state["cov"], float).reshape(state["unknowns"], state["unknowns"])
    fields = read_fields(state)
    model = with_names(from_state(state["model"]), fields["_data"].names)
    return StateSpaceFit(
        **fields,
        model=model,
        _free_uncertainty=Uncertainty(cov, state["notes"]),
    )
