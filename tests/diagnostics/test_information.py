"""The information matrix test, against one made of numerical derivatives."""

import numpy as np
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from scipy import special, stats

import bootstrap_econ as be
from tests.support.helpers import assert_refits, binary, clustered, each_pair
from tests.support.numerical import numerical


def by_hand(model, sample, form):
    y, x, n = sample.endog, sample.exog, len(sample.endog)
    if model is sm.OLS:
        res = sm.OLS(y, x).fit()
        scale, (nodes, weights) = np.sqrt(res.ssr / n), np.polynomial.hermite_e.hermegauss(4)
        outcomes = [
            (res.fittedvalues + scale * e, np.full(n, p / weights.sum()))
            for e, p in zip(nodes, weights, strict=True)
        ]
        params = np.append(res.params, scale)
        return numerical(
            lambda b, y: -(((y - x @ b[:-1]) / b[-1]) ** 2) / 2 - np.log(b[-1]),
            params,
            y,
            outcomes,
            form,
        )
    res = model(y, x, offset=sample.offset).fit(disp=False)
    log_cdf = special.log_ndtr if model is sm.Probit else special.log_expit
    offset = 0 if sample.offset is None else sample.offset
    outcomes = [(np.ones(n), res.predict()), (np.zeros(n), 1 - res.predict())]
    return numerical(
        lambda b, y: log_cdf((2 * y - 1) * (x @ b + offset)), res.params, y, outcomes, form
    )


@each_pair(
    kind=[(sm.OLS, False), (sm.Logit, False), (sm.Probit, False), (sm.Probit, True)],
    formula=["y ~ x + z", "y ~ z + s"],
    form=["opg", "white", "orme"],
)
def test_every_form_equals_numerical_derivatives(kind, formula, form):
    model, offset = kind
    if model is sm.OLS:
        res = model.from_formula(formula, clustered(60)).fit()
    else:
        data = binary()
        res = model.from_formula(
            formula, data, **({"offset": 4 * data.o - 1} if offset else {})
        ).fit(disp=False)
    test = be.im_test(res, form=form, reps=2, rng=1)
    observed = be.Sample(res.model.endog, res.model.exog, offset=getattr(res.model, "offset", None))
    statistic, df = by_hand(model, observed, form)
    assert_allclose(
        [test.statistic, test.asymptotic_pvalue], [statistic, stats.chi2.sf(statistic, df)], 1e-4
    )
    assert_refits(test, lambda sample: by_hand(model, sample, form)[0], 1, rtol=1e-4)


def test_a_dynamic_regression():
    res = sm.tsa.AutoReg(clustered(60).y, 1).fit()
    test = be.im_test(res, form="white", reps=3, rng=1)

    def statistic(sample):
        return by_hand(
            sm.OLS, be.Sample(sample.endog[1:], sm.add_constant(sample.endog[:-1])), "white"
        )[0]

    assert_refits(test, statistic, 1, rtol=1e-4)


def test_models_with_nothing_to_test_or_too_few_rows():
    with pytest.raises(be.BootstrapError, match="saturated"):
        be.im_test(be.BootstrapLogit.from_formula("y ~ s", binary()))
    with pytest.raises(be.BootstrapError, match="too few rows"):
        be.im_test(be.BootstrapOLS.from_formula("y ~ x + z + w", clustered(16, 4)))
