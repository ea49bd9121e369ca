"""A linear model with Gaussian priors and spatially correlated errors: universal kriging."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.linalg import cho_factor, cho_solve
from scipy.optimize import minimize

from ambient_net.arrays import FloatArray, IntArray
from ambient_net.link.channel.correction import correlation

_DEVIATIONS_DB = (0.3, 30.0)  # assumed bounds on each standard deviation
_LEAST_DISTANCE = 0.02  # of the survey's diagonal; assumed
_MOST_DISTANCE = 0.25  # likewise. A longer one would pass for an offset, and carry residuals far from the survey


class Covariance(NamedTuple):
    """The covariance of one radio's errors at places d apart: shadowing² · exp(−d / distance) + nugget² · δ(d)."""

    nugget_db: float
    shadowing_db: float = 0.0
    distance: float = 1.0


@dataclass(frozen=True)
class Regression:
    """y = X·β + e for m local means in decibels, where β ~ N(0, I) and e ~ N(0, C).

    C has one block for each radio, since different radios' errors are taken to be independent.
    """

    values: FloatArray
    """(m,) y."""
    design: FloatArray
    """(m, p) X. Each column is scaled by the prior standard deviation of its parameter."""
    radio: IntArray
    """(m,)"""
    points: FloatArray
    """(m, 3)"""
    noise: FloatArray
    """(m,) known variances, which add to the nugget."""

    def likeliest(self, correlated: bool) -> "Solution":
        """The solution under the covariance of greatest marginal likelihood, with or without correlated errors."""
        diagonal = float(np.linalg.norm(np.ptp(self.points, axis=0)))
        bounds = np.log([_DEVIATIONS_DB, _DEVIATIONS_DB, (_LEAST_DISTANCE * diagonal, _MOST_DISTANCE * diagonal)])
        bounds = bounds if correlated else bounds[:1]
        best = minimize(
            lambda logs: -Solution(self, Covariance(*np.exp(logs))).log_likelihood,
            bounds.mean(axis=1),
            method="L-BFGS-B",
            bounds=bounds,
            options={"ftol": 1e-5, "eps": 1e-5},
        )
        return Solution(self, Covariance(*np.exp(best.x).tolist()))


class Solution:
    """The posterior of a `Regression` under one covariance.

    Attributes:
        posterior: (p, p) covariance of β, (I + XᵀC⁻¹X)⁻¹.
        parameters: (p,) mean of β, (I + XᵀC⁻¹X)⁻¹·XᵀC⁻¹y.
        weights: (m,) w = shadowing²·C⁻¹(y − Xβ). The kriged error at a point is Σ w·exp(−d / distance).
        log_likelihood: ln p(y) with β integrated out, apart from a constant.
    """

    def __init__(self, regression: Regression, covariance: Covariance) -> None:
        self.covariance = covariance
        self._radio = regression.radio
        self._factors = {}
        columns = np.column_stack([regression.design, regression.values])
        solved = np.zeros_like(columns)
        log_determinant = 0.0
        for radio in np.unique(regression.radio):
            own = regression.radio == radio
            points = regression.points[own]
            block = covariance.shadowing_db**2 * correlation(points, points, covariance.distance)
            factor = cho_factor(block + np.diag(covariance.nugget_db**2 + regression.noise[own]))
            solved[own] = cho_solve(factor, columns[own])
            log_determinant += 2 * np.log(np.diag(factor[0])).sum()
            self._factors[radio] = factor
        self._solved_design = solved[:, :-1]
        precision = np.eye(regression.design.shape[1]) + regression.design.T @ self._solved_design
        self.posterior = np.linalg.inv(precision)
        self.parameters = self.posterior @ (regression.design.T @ solved[:, -1])
        self._solved_errors = solved[:, -1] - self._solved_design @ self.parameters
        self.weights = covariance.shadowing_db**2 * self._solved_errors
        log_determinant += np.linalg.slogdet(precision)[1]
        self.log_likelihood = -0.5 * float(regression.values @ self._solved_errors + log_determinant)

    def held_out_errors(self, block: IntArray) -> FloatArray:
        """(m,) each value less its prediction from the other blocks alone, with β and the kriging fitted anew.

        For a block B, that is (P_BB)⁻¹·(P·y)_B, where P is the inverse of y's whole covariance C + XXᵀ.
        """
        inverses = {radio: cho_solve(factor, np.eye(len(factor[0]))) for radio, factor in self._factors.items()}
        errors = np.zeros(len(block))
        for number in np.unique(block):
            held = block == number
            precision = -self._solved_design[held] @ self.posterior @ self._solved_design[held].T
            for radio, inverse in inverses.items():
                among_held = self._radio[held] == radio
                among_own = held[self._radio == radio]
                precision[np.ix_(among_held, among_held)] += inverse[np.ix_(among_own, among_own)]
            errors[held] = np.linalg.solve(precision, self._solved_errors[held])
        return errors
