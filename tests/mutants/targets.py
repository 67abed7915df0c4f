"""Which kernels are proved, which belong to which paper, and what to run against the others."""

from tests.mutants import planting

# Modules, each with the functions meant, or none for all of them.
PROVED = {
    "filters.akaike_1978": ["recursion", "_last_row_times", "_state_covariance"],
    "filters.burridge_wallis_1986": [
        "recursion",
        "_first_row_times",
        "_move_down",
        "stationary_cov",
    ],
    "filters.de_jong_penzer_2000": ["recursion", "_gains", "_advance", "stationary_cov"],
    "filters.kohn_ansley_1984": ["recursion", "from_the_start"],
    "filters.prediction_error_notes": ["recursion", "_advance", "noise_cov", "stationary_cov"],
    "filters.running": ["give_back", "error_sums", "log_density"],
    "arma.akaike": ["impulse_response", "right_side", "autocovariance", "state_covariance"],
    "arma.ansley": [
        "is_structural_zero",
        "nonzero_lags",
        "column_width",
        "backward_transform",
        "moving_average_covariance",
    ],
    "arma.chandrasekhar": ["start", "advance", "covariance"],
    "arma.de_jong_penzer": [
        "gain",
        "_shift_row",
        "advance",
        "_divide_by_linear",
        "_divide_by_quadratic",
        "_divide",
        "run_collapsed",
    ],
    "arma.kohn_ansley": ["_fill_lags", "_fill_updates", "make_tables", "_steps"],
    "arma.polynomial": ["multiply_in_place", "expand", "plus_multiple", "step_down", "step_up"],
    "arma.smoother": [],
    "statespace.covariance": ["update", "advance"],
    "statespace.dense": ["scale", "increase", "subtract_outer", "add"],
    "statespace.fixed_point": ["_update"],
    "statespace.sparse": ["dot", "combine", "sandwich"],
}
PAPERS = {
    "akaike": {
        "filters.akaike_1978": [],
        "arma.akaike": [],
        "arma.polynomial": ["step_down", "step_up"],
    },
    "kohn_ansley": {
        "filters.kohn_ansley_1984": [],
        "arma.kohn_ansley": [],
        "arma.ansley": [
            "is_structural_zero",
            "nonzero_lags",
            "column_width",
            "find_pattern",
            "backward_transform",
            "moving_average_covariance",
        ],
    },
    "de_jong_penzer": {
        "filters.de_jong_penzer_2000": [],
        "arma.de_jong_penzer": [],
        "arma.chandrasekhar": [],
    },
    "burridge_wallis": {
        "filters.burridge_wallis_1986": [],
        "arma.de_jong_penzer": ["gain", "_shift_row", "advance"],
        "statespace.covariance": ["update", "advance"],
        "statespace.dense": ["subtract_outer", "increase"],
    },
    "prediction_error": {
        "filters.prediction_error_notes": [],
        "filters.running": ["error_sums", "log_density"],
    },
}
JUDGES = {"proofs": PROVED, **PAPERS}

# Changes that alter no result, by function and operation. A whole line stands for its operations.
HARMLESS = {
    ("recursion", "for i in range(m - 1, -1, -1):"): "two more rows, which have no entries to fill",
    ("recursion", "_gains(P, P[0, 0] + 1.0, phi, padded, K, psi, J)"): "F only divides zeros",
    ("combine", "stop - first"): "a sum is odd just when the difference is",
    ("whole_groups", "m + _GROUP - 1"): "one more group of columns, which holds only padding",
    ("_steps", "R - 1.0"): "the filter never collapses, which only takes longer",
    ("moving_average", "y.size - d"): "tables for more seasons than the series reaches",
    ("moving_average", "first + size"): "the last block is carried on to no other",
    ("_start", "W[j] += variance * state.W[j]"): "the sign of W, which enters only as its square",
    ("_extend", "size += abs(term)"): "only what counts as rounding",
    ("find_pattern", "s * width * width"): "only the limit on a table's size",
    ("find_pattern", "s * width"): "only the limit on a table's size",
}

# These estimate rounding, or choose between exact routes, and need only be of the right order of
# magnitude. So one changed operation seldom shows, and `make mutants` does not vouch for them.
THRESHOLDS = ("epsilon(", "_NO_VARIANCE")
ESTIMATES = {
    "arma.kohn_ansley": ["is_fastest"],
    "statespace.covariance": ["is_steady"],
    "statespace.dense": ["weighted_squares", "multiply"],
    "statespace.diffuse": ["start"],
    "statespace.estimates": ["_mark_unresolved", "write_estimates"],
    "statespace.filter": ["_check_known", "_advance_diffuse"],
    "statespace.regression": ["condition"],
    "statespace.diffuse_rank": ["perturbed", "measure", "find_pivot"],
    "statespace.rounding": ["random_sign", "measure", "project", "advance"],
    "statespace.smoother": ["_condition"],
}

# Uncompiled, these take so long that each error which survived them would cost minutes.
TOO_SLOW = {
    "burridge_wallis.explosive_roots",
    "de_jong_penzer.exact_beats_zeros",
    "de_jong_penzer.sales_delay",
    "kohn_ansley.airline_saving_by_period",
    "kohn_ansley.cost_is_flat",
    "kohn_ansley.lemma_over_a_family",
    "kohn_ansley.plain_count",
    "kohn_ansley.savings_grow_as_the_square",
    "kohn_ansley.savings_over_a_family",
}

LEFT_OUT = ("compiler", "numbers.scalar")  # they set Numba up, and compute nothing

# The tests to try, the likeliest first, by the beginning of a module's name.
TESTS = {
    "": ["tests/kernels", "tests/arima"],
    "arma.components": ["tests/components/test_fit.py", "tests/kernels/arma/test_likelihood.py"],
    "arma.dummies": ["tests/arima/test_dummies.py"],
    "arma.likelihood": ["tests/kernels/arma/test_filter.py", "tests/kernels", "tests/arima"],
    "arma.smoother": ["tests/arima/test_model.py", "tests/adjustment/test_outliers.py"],
    "filters": ["tests/filters"],
    "statespace": [
        "tests/statespace/test_system.py::test_filter_lags_revisions_and_forecasts",
        "tests/statespace/test_varying.py",
    ],
    "statespace.equations": ["tests/statespace/test_system.py", "tests/statespace/test_steady.py"],
    "statespace.sampler": ["tests/statespace/test_varying.py", "-k", "sampled or draws"],
    "statespace.score": ["tests/statespace/test_gradient.py", "tests/varma"],
    "numbers": ["tests/kernels/numbers"],
    "arrays": ["tests/kernels/test_scan.py", "tests/kernels", "tests/arima"],
    "search": ["tests/kernels/search", "tests/arima/test_search.py", "tests/arima/test_fit.py"],
    "search.components_objective": ["tests/components/test_fit.py"],
    "search.coefficients": ["tests/arima/test_fit.py", "tests/varma"],
}
# What needs the JIT, but for the stand-in of `tangent`.
ONLY_COMPILED = ("numbers.double_double", "numbers.dual", "statespace.equations")


def functions_of(judge):
    return [
        (module, name)
        for module, names in JUDGES[judge].items()
        for name in names or planting.mutants(module)
    ]


def exemption(mutant):
    """Why no claim or test need catch this change: ("harmless" or "left out", the reason)."""
    for code in mutant.code, mutant.whole_line:
        if reason := HARMLESS.get((mutant.function, code)):
            return "harmless", reason
    if mutant.function == "exact_filter":
        return "left out", "it runs on import, before an error can be planted"
    is_threshold = any(word in mutant.code for word in THRESHOLDS)
    if is_threshold or mutant.function in ESTIMATES.get(mutant.module, ()):
        return "left out", "a threshold, or an estimate of rounding"
    return None


def tests_of(mutant):
    """The test files, and whether they need the JIT to reach this code."""
    prefix = max(filter(mutant.module.startswith, TESTS), key=len)
    return TESTS[prefix], mutant.module in ONLY_COMPILED and mutant.function != "tangent"
