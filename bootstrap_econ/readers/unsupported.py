"""The nearest route that works, for each model that has no wrapper."""

from __future__ import annotations

_OWN_STATISTIC = (
    "write a function that fits it to a DataFrame and returns the estimates, and pass that to "
    "be.bootstrap(data, function{})"
)
_ROWS = _OWN_STATISTIC.format("")
_GROUPS = _OWN_STATISTIC.format(", cluster='group', relabel=True")
_SERIES = _OWN_STATISTIC.format(", method='block'")
ABSORB = "be.BootstrapOLS.from_formula(formula, data, absorb=[...])"

# Each row has a package, its models, the nearest model that has a wrapper, and the route by which
# the user's own estimator can be bootstrapped.
_FAMILIES = [
    ("statsmodels", "GLS", "sm.WLS, or sm.OLS with cov_type='HAC' or clusters", ""),
    ("statsmodels", "GLSAR", "sm.tsa.ARIMA(y, exog, order=(p, 0, 0))", _SERIES),
    (
        "statsmodels",
        "NominalGEE OrdinalGEE BinomialBayesMixedGLM PoissonBayesMixedGLM",
        "sm.GLM, or MNLogit or OrderedModel, with the groups as cluster=",
        _GROUPS,
    ),
    ("statsmodels", "ConditionalLogit ConditionalMNLogit", "", _GROUPS),
    ("statsmodels", "ConditionalPoisson", "sm.Poisson, with C(group) in the formula", _GROUPS),
    ("statsmodels", "GLMGam", "sm.GLM, with bs() or cr() terms in the formula", _ROWS),
    ("statsmodels", "SARIMAX", "sm.tsa.ARIMA, which takes exog and seasonal_order too", ""),
    ("statsmodels", "VARMAX DynamicFactor DynamicFactorMQ", "sm.tsa.VAR", _SERIES),
    ("statsmodels", "SVAR", "sm.tsa.VAR, with be.irf_bands for a recursive ordering", ""),
    (
        "statsmodels",
        "ExponentialSmoothing SimpleExpSmoothing Holt ETSModel ThetaModel UnobservedComponents",
        "sm.tsa.ARIMA, where order=(0, 1, 1) is simple smoothing or a local level",
        "",
    ),
    ("statsmodels", "MarkovRegression MarkovAutoregression", "", _SERIES),
    (
        "statsmodels",
        "RecursiveLS RollingOLS RollingWLS",
        "sm.OLS, with be.supf_test for a change in the coefficients",
        "",
    ),
    ("linearmodels", "IVGMM IVGMMCUE", "be.BootstrapGMM.from_formula", ""),
    ("linearmodels", "SUR IV3SLS IVSystemGMM", "be.BootstrapSystem.from_formula", ""),
    ("linearmodels", "FamaMacBeth", "PooledOLS, with the periods as cluster=", ""),
    ("linearmodels", "TradedFactorModel LinearFactorModel LinearFactorModelGMM", "", _SERIES),
    ("pyfixest", "FeolsCompressed", "pf.feols without use_compression", ""),
    ("pyfixest", "did2s DID2S LPDID", "pf.feols, with a dummy for each cohort and period", _GROUPS),
    ("pyfixest", "Quantreg QuantregMulti", "be.BootstrapQuantReg.from_formula", ""),
    ("sklearn", "LinearRegression", "sm.OLS", _ROWS),
    ("sklearn", "LogisticRegression", "sm.Logit, which has no penalty", _ROWS),
    (
        "sklearn",
        "Lasso LassoCV LassoLars LassoLarsCV LassoLarsIC ElasticNet ElasticNetCV",
        "sm.OLS without the penalty, as resampling misleads where it sets coefficients to zero",
        "",
    ),
    ("scipy", "LinregressResult", "sm.OLS", ""),
    ("arch", "ConstantMean ZeroMean ARX HARX LS ARCHInMean", "", _SERIES),
]
_ROUTES = {
    f"{package}.{model}": (nearest, own)
    for package, models, nearest, own in _FAMILIES
    for model in models.split()
}


def is_listed(name: str) -> bool:
    """Tell whether "package.Class" is a model that is known to have no wrapper."""
    return name in _ROUTES


def refusal(name: str) -> str:
    """Return the message for a fit of "package.Class", which has no wrapper."""
    general = f"{_ROWS}, with cluster= for grouped rows or method='block' for a time series"
    nearest, own = _ROUTES.get(name, ("", general))
    sentences = [f"res is a fit of {name}, which has no bootstrap here."]
    if nearest:
        sentences.append(f"The nearest model that has one is {nearest}.")
    if own:
        sentences.append(f"To keep this estimator, {own}.")
    return " ".join(sentences)
