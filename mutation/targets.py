"""What is mutated, and which tests should notice."""

#: Files of the package, and patterns for their tests. Definition tests are run first. A file
#: followed by names has only those classes and functions mutated.
FAMILIES = [
    (
        ["estimators/linear/dgp.py"],
        "schemes/*_definition estimators/linear/*_definition estimators/linear/test_dgp "
        "estimators/linear/test_refits",
    ),
    (
        ["estimators/linear/recursive.py"],
        "estimators/linear/*_definition derived/* models/test_ar models/test_var",
    ),
    (["estimators/linear/unit_root.py"], "hypotheses/test_unit_root*"),
    (
        ["estimators/linear/empirical_likelihood.py"],
        "hypotheses/*_definition distributions/test_iteration* hypotheses/test_means",
    ),
    (["estimators/iv/dgp.py"], "estimators/iv/*"),
    (["estimators/gmm/dgp.py"], "estimators/gmm/*"),
    (
        [
            "estimators/glm/score.py",
            "estimators/glm/distributions.py draw",
            "estimators/glm/families.py draw _poisson",
            "estimators/glm/estimator.py dgp_estimator ParametricDGPEstimator ParametricDGP "
            "ScoreDGPEstimator OutcomeRowDGPEstimator OutcomeRowDGP",
        ],
        "estimators/glm/*",
    ),
    (
        [
            "estimators/extremum/dgp.py",
            "estimators/extremum/score.py",
            "estimators/extremum/nls.py residuals generator _Additive",
            "estimators/extremum/tobit.py dgp_estimator _Normal generator _Censored",
            "estimators/extremum/boxcox.py residuals generator AdmissibleErrors _Outcomes",
        ],
        "estimators/extremum/*_definition estimators/extremum/test_nls "
        "estimators/extremum/test_likelihoods",
    ),
    (
        ["estimators/extremum/arima.py Integration Differenced residuals generator _Filter"],
        "estimators/extremum/test_arima*",
    ),
    (
        [
            "estimators/extremum/system.py dgp_estimator _reduced_form residuals generator "
            "_Static _RecursiveErrors _Dynamic"
        ],
        "estimators/extremum/test_system*",
    ),
    (
        ["schemes/noise.py", "schemes/weights.py"],
        "schemes/* estimators/*/*_definition estimators/linear/test_dgp",
    ),
    (
        ["schemes/dependent.py", "schemes/blocks.py"],
        "schemes/test_dependent* schemes/test_pairs* estimators/gmm/*_definition "
        "plain_data/*_definition distributions/test_iteration*",
    ),
    (
        ["schemes/rows.py"],
        "schemes/test_pairs* plain_data/*_definition hypotheses/*_definition "
        "estimators/gmm/*_definition schemes/test_pigeonhole estimators/linear/test_dgp",
    ),
    (["plain_data/dgp.py"], "plain_data/*"),
    (["distributions/pvalues.py"], "distributions/test_pvalues* distributions/*_definition"),
    (["distributions/intervals.py"], "distributions/*_definition calls/test_params plain_data/*"),
    (
        ["inference/testing.py", "inference/iteration.py"],
        "distributions/*_definition hypotheses/*_definition distributions/test_pvalues "
        "inference/test_iteration",
    ),
]

#: Cosmic Ray's operators, less those that would mostly raise a TypeError, such as + to <<.
OPERATORS = (
    r"Number|AddNot|ZeroIteration|Replace(True|False|And|Or|Break|Continue)"
    r"|.*Unary.*Delete_(USub|Not|Invert)"
    r"|.*Binary.*_(Add_Sub|Sub_Add|Mul_Div|Div_Mul|FloorDiv_Mul|Mod_FloorDiv|Pow_Mul"
    r"|BitAnd_BitOr|BitOr_BitAnd|LShift_RShift|RShift_LShift)"
    r"|.*Comparison.*_(Eq_NotEq|NotEq_Eq|Is_IsNot|IsNot_Is|LtE?_GtE?|GtE?_LtE?|Lt_LtE|LtE_Lt"
    r"|Gt_GtE|GtE_Gt)"
)

#: Statements that only narrow a type, word an error or set the size of a batch.
SKIPPED = r"assert |raise |(self\.width|(self\.)?nbytes|\w*BATCH\w*) = "
