"""What all fits share: the result, the search, standard errors, diagnostics, regressors."""
