"""Burridge and Wallis (1986), a module for each part. Their θ has the other sign."""

from importlib import import_module

from ..suite.claims import Text

TEXT = Text(
    "burridge_wallis",
    "Burridge and Wallis (1986): forecasting and signal extraction without stationarity",
    r"""
    Warwick Economic Research Paper 274.

    The paper asks when the filter converges, and what its limit is. For
    $`x_{t+1} = F x_t + G w_t`$ and $`y_t = H' x_t + v_t`$, with $`\mathrm{cov}(w) = Q`$,
    $`\mathrm{var}(v) = R`$ and $`\mathrm{cov}(w, v) = S`$, the covariance of the prediction's error
    follows the Riccati equation

    ```math
    P_{t+1} = F P_t F' + G Q G' - K_t \Sigma_t K_t', \qquad \Sigma_t = H' P_t H + R, \qquad
    K_t = (F P_t H + G S) \Sigma_t^{-1} \qquad (3.3)
    ```

    The answer depends on whether $`y`$ *sees* the unstable modes of $`F`$, that is, whether they
    affect it (*detectability*), and on whether noise reaches them (*stabilizability*). The *closed
    loop* is $`\tilde F = F - K H'`$. A fixed point is the *strong* solution if its closed loop has
    no root outside the unit circle, and is *stabilizing* if all those roots are inside it. For an
    ARMA model, whose MA part is here written $`1 - \theta_1 L - \dots`$, the AR part drops out:

    ```math
    P_{t+1} = F_\theta \left( P_t - P_t H \Sigma_t^{-1} H' P_t \right) F_\theta' \qquad (4.4)
    ```

    A *root* on this page is the $`\lambda`$ of a factor $`1 - \lambda L`$, so stable roots are
    inside the unit circle. Let $`\tilde w(z) = 1 - z H' (I - z \tilde F)^{-1} K`$ be the filter
    that gives the innovations. The steady estimate of $`x_t`$ from the data up to $`t + k`$ has the
    weights

    ```math
    f_k(z) = z (I - z \tilde F)^{-1} K + \sum_{i=0}^{k} z^{-i} C_i \, \tilde w(z), \qquad
    C_i = P (\tilde F')^i H \Sigma^{-1} \qquad (5.14)
    ```

    **Explosive roots.** Take a detectable sum of components, as in §5.3, so that $`S = 0`$. The
    same weights are then

    ```math
    f_k(z) = \Bigl\{ \sum_{a \ge 1} z^a F^a P H + \sum_{b=0}^{k} z^{-b} P (\tilde F')^b H \Bigr\}
    \Sigma^{-1} \tilde w(z) \qquad (5.20)
    ```

    The classical formula (5.22) is this, with $`\sum_{i \ge 0} F^i G Q G' (\tilde F')^i`$ in the
    place of $`P`$. The paper leaves open what that means for an explosive $`F`$. Here is our
    answer. In the steady state $`G Q G' = P - F P \tilde F'`$, so the sum telescopes:

    ```math
    \sum_{i<N} F^i G Q G' (\tilde F')^i = P - F^N P (\tilde F')^N
    ```

    The weights of a component $`c' x`$ are therefore right, at every lead and lag, if and only if
    $`c' F^{N+a} P (\tilde F')^{N+b} H \to 0`$ for all $`a, b \ge 0`$. For simple roots $`\lambda`$
    of $`F`$ and $`\mu`$ of $`\tilde F`$, with the spectral projectors $`E_\lambda`$ and
    $`\tilde E_\mu`$, that remainder is

    ```math
    \sum_{\lambda, \mu} \left( c' E_\lambda P \tilde E_\mu' H \right)
    \lambda^a \mu^b (\lambda \mu)^N
    ```

    Call a pair *excited* if its coefficient is not zero. The sequences $`\lambda^a \mu^b`$ are
    linearly independent, so **(5.22) holds if and only if $`|\lambda \mu| < 1`$ for every excited
    pair**. Only the component's own roots $`\lambda`$ can be excited, and never a $`\mu`$ that
    $`y`$ does not see, such as a factor that both components share. So
    $`\rho(F)\,\rho(\tilde F) < 1`$, where $`\rho`$ is the largest absolute value of a root, is
    sufficient but not necessary.
    """,
)
PARTS = [
    "riccati",
    "arma11",
    "signal_in_noise",
    "recursions",
    "theorems",
    "root_cases",
    "forecasting",
    "extraction",
    "starting_points",
    "equivalence",
    "adjustment",
    "explosive",
    "shared_unit_root",
    "undetectable",
    "canonical",
    "proofs",
]
for part in PARTS:
    import_module(f".{part}", __name__)
