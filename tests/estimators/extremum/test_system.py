"""Systems against systemfit, linearmodels and plain optimisations."""

import numpy as np
import pytest
from linearmodels.system import IV3SLS, SUR
from numpy.testing import assert_allclose

import bootstrap_econ as be
from tests.support import plain
from tests.support.cases import fit, table
from tests.support.designs import EQUATIONS, market
from tests.support.helpers import assert_refits, dataset, notes, reference

UNRELATED = ["q ~ income + alum", "p ~ income + stock + time"]
MARKET = {"demand": "q ~ p + income + alum", "supply": "q ~ p + stock"}
DECLARED = {"endog": "p", "instrument": "time"}


def copper():
    return dataset("copper").set_axis(["q", "p", "income", "alum", "stock", "time"], axis=1)


@pytest.mark.parametrize(
    ("name", "formulas", "options"),
    [
        ("sur", UNRELATED, {}),
        ("sur_iterated", UNRELATED, {"estimator": "iterated"}),
        ("sur_iterated", UNRELATED, {"estimator": "fiml"}),
        ("three", MARKET, DECLARED),
        (
            "three_iterated",
            MARKET | {"supply": "q ~ p + stock + time"},
            {"endog": "p", "estimator": "iterated"},
        ),
    ],
)
def test_equals_systemfit(name, formulas, options):
    plain.assert_reference(
        be.BootstrapSystem.from_formula(formulas, copper(), **options), name, 1e-5
    )


def test_an_iteration_that_diverges_is_refused():
    with pytest.raises(be.BootstrapError, match="did not converge"):
        be.BootstrapSystem.from_formula(MARKET, copper(), estimator="iterated", **DECLARED)


def test_a_restriction_across_equations_equals_systemfit():
    model = be.BootstrapSystem.from_formula(UNRELATED, copper(), estimator="iterated")
    expected = reference("extremum")["sur_restricted"]["params"]
    assert_allclose(model.dgp("q:alum = p:stock").params, expected, rtol=1e-5)


def three_stage(sample, cov_type):
    (q, p), w = sample.endog.T, sample.exog
    sides = {"d": ([0, 1, 2], [3, 4]), "s": ([0, 3, 4], [1, 2])}
    system = {
        name: {"dependent": q, "exog": w[:, own], "endog": p, "instruments": w[:, others]}
        for name, (own, others) in sides.items()
    }
    res = IV3SLS(system).fit(method="gls", cov_type=cov_type)
    return res.params.to_numpy(), res.cov.to_numpy()


@pytest.mark.parametrize("method", ["residual", "wild", "parametric", "pairs"])
@pytest.mark.parametrize("recursive", [None, False])
def test_three_stage_equals_refits(method, recursive):
    model = be.BootstrapSystem.from_formula(EQUATIONS, market(), endog="p")
    robust = method in ("wild", "pairs")
    test = model.bootstrap_test(
        "d:p + s:p = 0",
        method=method,
        recursive=recursive,
        cov_type="HC0" if robust else None,
        reps=4,
        rng=1,
    )
    matrix = np.eye(8)[3] + np.eye(8)[7]
    plain.assert_wald_refits(
        test, lambda s: three_stage(s, "robust" if robust else "unadjusted"), matrix, 0
    )
    sample = next(test.dgp.sample(4, 1))
    regenerated = np.allclose(sample.exog[1:, 2], sample.endog[:-1, 0])
    assert regenerated == (recursive is None and method != "pairs")


@pytest.mark.parametrize("method", ["wild", "pairs"])
def test_clustered_sur_equals_refits(method):
    test = fit("System").bootstrap_test(
        "latent:z = other:a",
        method=method,
        cluster="g",
        cov_kwds={"use_correction": False},
        reps=4,
        rng=1,
    )

    def estimate(sample):
        system = {
            "one": (sample.endog[:, 0], sample.exog[:, :3]),
            "two": (sample.endog[:, 1], sample.exog[:, [0, 3]]),
        }
        res = SUR(system).fit(
            method="gls", cov_type="clustered", clusters=sample.groups.astype(int)
        )
        return res.params.to_numpy(), res.cov.to_numpy()

    plain.assert_wald_refits(test, estimate, [0, 1, 0, 0, -1], 0)


def structural_resid(params, sample):
    (q, p), w = sample.endog.T, sample.exog
    return np.array(
        [
            q - w[:, :3] @ params[:3] - params[3] * p,
            q - w[:, [0, 3, 4]] @ params[4:7] - params[7] * p,
        ]
    )


def test_fiml_equals_refits():
    model = be.BootstrapSystem.from_formula(EQUATIONS, market(), endog="p", estimator="fiml")
    test = model.bootstrap_test("d:p = -1", statistic="lr", method="residual", reps=4, rng=1)

    def lr(sample):
        def likelihood(params):
            resid = structural_resid(params, sample)
            return np.array(
                79
                * (
                    np.log(abs(params[3] - params[7]))
                    - np.linalg.slogdet(resid @ resid.T / 79)[1] / 2
                    - np.log(2 * np.pi * np.e)
                )
            )

        return 2 * (
            plain.maximize(likelihood, test.dgp.params)[1]
            - plain.maximize(likelihood, test.dgp.params, [3])[1]
        )

    assert_refits(test, lr, 1, 1e-5)
    data = market().dropna()
    observed = be.Sample(
        data[["q", "p"]].to_numpy(), data.assign(one=1)[["one", "a", "last", "b", "c"]].to_numpy()
    )
    assert_allclose(test.statistic, lr(observed), rtol=1e-5)
    resid = structural_resid(model.params.to_numpy(), observed)
    slope = abs(model.params["d:p"] - model.params["s:p"])
    expected = 79 * (
        np.log(slope) - np.linalg.slogdet(resid @ resid.T / 79)[1] / 2 - np.log(2 * np.pi * np.e)
    )
    assert_allclose(model.results.llf, expected)


def test_one_equation_by_fiml_is_liml():
    liml = be.BootstrapIV2SLS.from_formula("y ~ x + z + [e ~ a + b]", table(), estimator="liml")
    assert_allclose(fit("FIML").params, liml.params, rtol=1e-6)


def test_samples_obey_the_restricted_structure_and_the_identities():
    data = market().assign(total=lambda d: d.q + 2 * d.p + d.a)
    model = be.BootstrapSystem.from_formula(EQUATIONS, data, endog="p + total")
    dgp = model.dgp(
        "d:p + s:p = 0.5", method=be.Wild(lambda rng, size: rng.choice([-1.0, 1.0], size))
    )
    sample, kept = next(dgp.sample(19, 1)), data.dropna()
    assert_allclose(sample.endog[:, 2], sample.endog[:, :2] @ [1, 2] + sample.exog[:, 1])
    observed = be.Sample(
        kept[["q", "p"]].to_numpy(), kept.assign(one=1)[["one", "a", "last", "b", "c"]].to_numpy()
    )
    drawn, own = (
        structural_resid(dgp.params.to_numpy(), s)
        for s in (be.Sample(sample.endog[:, :2], sample.exog), observed)
    )
    assert_allclose(np.abs(drawn), np.abs(own))
    assert_allclose(*(drawn / own))


def test_a_function_of_the_past_that_is_no_lag_is_noted():
    model = be.BootstrapSystem.from_formula(["q ~ q.diff().shift()", "p ~ p.shift()"], market())
    (note,) = model.dgp()._report.notes
    assert note.startswith("q.diff().shift() is built from q")


def test_an_explosive_dgp_is_noted():
    model = be.BootstrapSystem.from_formula(["q ~ last", "p ~ a"], market())
    assert "not stationary" in notes(model.dgp("q:last = 1.01")._report)


@pytest.mark.parametrize(
    ("formulas", "options", "message"),
    [
        ("q ~ a", {}, "list or a dict"),
        (["q ~ a", "q ~ b"], {}, "Name the equations"),
        ({"d": "q ~ p + a", "s": "q ~ p + b"}, {}, "No regressor is endogenous"),
        (["q ~ a", "p ~ b"], {"instrument": "c"}, "no use"),
        (["q ~ p + a", "p ~ q + a"], {}, "Equation 1 is not identified"),
        (["q ~ I(p**2) + a", "p ~ b"], {}, "function of the endogenous p"),
        (["q ~ p + a", "p ~ b"], {"instrument": "p"}, "which is endogenous"),
        (["q ~ a + I(2 * a)", "p ~ b"], {}, "collinear regressors"),
        (["q ~ a", "I(1 - q) ~ a"], {}, "errors are collinear"),
        (["q ~ a", "I(a + b) ~ a + b"], {}, "perfect fit|function of"),
        (["q + p ~ a"], {}, "one dependent variable"),
        (["q ~ a"], {"endog": ["p"]}, "endog must be text"),
        (["q ~ a"], {"estimator": "ols"}, "estimator must be"),
    ],
)
def test_refusals(formulas, options, message):
    with pytest.raises(be.BootstrapError, match=message):
        be.BootstrapSystem.from_formula(formulas, market(), **options)
