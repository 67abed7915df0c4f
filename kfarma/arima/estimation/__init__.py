"""The parts of `fit` and `auto_fit`: orders, the regression, starts, searches, standard errors."""
