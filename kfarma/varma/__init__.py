"""The vector ARMA model and its fit."""
