"""The notes on the prediction-error decomposition, a module for each part."""

from importlib import import_module

from ..suite.claims import Text

TEXT = Text(
    "prediction_error",
    "Notes on the prediction-error decomposition",
    r"""
    The density of a series is the product of the densities of its one-step prediction errors
    $`e_t`$. The Kalman filter supplies those errors and their dispersions $`F_t`$, which is the
    notes' word for covariances. In corrected form, the log-likelihood is therefore

    ```math
    \log L = -\frac{T}{2} \log 2\pi - \frac12 \sum_t \log \det F_t -
    \frac12 \sum_t e_t' F_t^{-1} e_t \qquad (14)
    ```

    for $`T`$ scalar values. The state follows $`\xi_t = \Phi \xi_{t-1} + \nu_t`$, where $`\nu`$ has
    the dispersion $`\Psi`$. A stationary filter starts from the solution of

    ```math
    P_0 = \Phi P_0 \Phi' + \Psi \qquad (13)
    ```

    The example is the MA(1) $`y_t = \varepsilon_t - \theta \varepsilon_{t-1}`$, whose $`\theta`$
    has the opposite sign to kfarma's.
    """,
)
for part in ("decomposition", "forms", "example", "proofs"):
    import_module(f".{part}", __name__)
