@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_a_wild_step_leaks_no_warning_of_numpy():
    y = np.diff(np.random.default_rng(4).normal(size=(100, 2)), axis=0)
    assert kf.fit_varma(y, (0, 1), trend="n").converged
