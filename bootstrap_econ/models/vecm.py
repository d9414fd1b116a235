"""The wrapper of VECM fits."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from bootstrap_econ.estimators.vecm.estimator import VECMEstimator
from bootstrap_econ.fits.fitted import Fitted
from bootstrap_econ.models.var import VectorDynamics
from bootstrap_econ.readers.identify import require_model
from bootstrap_econ.readers.sm.vecm import lag_augmented, read_vecm


class BootstrapVECM(VectorDynamics):
    """
    The bootstrap of a vector error-correction model, at the fit's cointegration rank.

    The model is ``dy[t] = alpha beta' y[t-1] + sum_j gamma_j dy[t-j] + u[t]``, with any
    deterministic terms and regressors inside or outside the relations. A null is imposed by
    restricted maximum likelihood, and samples are rebuilt from the observed first rows
    (Cavaliere, Nielsen and Rahbek, 2015; Boswijk, Cavaliere, Rahbek and Taylor, 2016).

    ``gdp:ec1`` is the adjustment of ``gdp`` to the first relation, ``gdp:L1.money`` the
    coefficient of the lagged change in ``money``, and ``ec1:money`` an entry of the first
    cointegrating vector. The first ``coint_rank`` entries of a vector are normalised, as in
    statsmodels, and are not parameters.

    Parameters
    ----------
    res : VECMResults
        The fit. It is never changed.

    Attributes
    ----------
    params : Series
    results : VECMResults

    Examples
    --------
    >>> import bootstrap_econ as be
    >>> import statsmodels.api as sm
    >>> rates = sm.datasets.interest_inflation.load_pandas().data[["R", "Dp"]]
    >>> res = sm.tsa.VECM(rates, k_ar_diff=3, deterministic="ci", seasons=4).fit()
    >>> model = be.BootstrapVECM(res)
    >>> model.params[["R:ec1", "ec1:Dp"]].round(2).tolist()
    [-0.1, -3.99]
    >>> model.bootstrap_test("ec1:Dp = -4", rng=1).pvalue > 0.05
    True
    """

    _models = ("statsmodels.VECM",)

    def __init__(self, res: Any) -> None:
        require_model(res, self)
        super().__init__(res, read_vecm(res))

    def _for_responses(self, bias_correct: bool) -> Fitted:
        estimator = self._fit.estimator
        assert isinstance(estimator, VECMEstimator)
        lags = replace(estimator.lags, bias_correct=bias_correct)
        # A replication is one regression, so there can be as many as for a VAR.
        capabilities = replace(self._fit.capabilities, iterative=False)
        estimator = replace(estimator, lags=lags)
        return replace(
            self._fit, estimator=estimator, lags=lags, capabilities=capabilities, notes=()
        )

    def _for_causality(self) -> tuple[Fitted, int]:
        return lag_augmented(self.results, self._fit), self.results.k_ar
