"""De Jong and Penzer (2000), a module for each part. Their signs are ours."""

from importlib import import_module

from ..suite.claims import Text

TEXT = Text(
    "de_jong_penzer",
    "De Jong and Penzer (2000): the filter collapses",
    r"""
    *The ARIMA model in state space form*, a working paper of the London School of Economics.

    One disturbance drives both equations of the system

    ```math
    y_t = Z_t \alpha_t + G_t \varepsilon_t, \qquad \alpha_{t+1} = T_t \alpha_t + H_t \varepsilon_t
    \qquad (1), (2)
    ```

    With $`L_t = T_t - K_t Z_t`$ and $`J_t = H_t - K_t G_t`$, its filter is

    ```math
    \begin{aligned}
    v_t &= y_t - Z_t a_t, & F_t &= Z_t P_t Z_t' + G_t G_t', &
    K_t &= (T_t P_t Z_t' + H_t G_t') F_t^{-1}, \\
    a_{t+1} &= T_t a_t + K_t v_t, & P_{t+1} &= T_t P_t L_t' + H_t J_t' && \qquad (3)
    \end{aligned}
    ```

    For $`\phi(B) y_t = \theta(B) \varepsilon_t`$, take $`\max(p, q)`$ states, with $`\phi`$ as the
    first column of $`T`$, $`H = \phi + \theta`$ and $`G = 1`$. If $`\theta`$ is invertible,
    $`P_t \to 0`$. The filter then *collapses* to a fixed recursion with no matrix to update. So
    does the recursion for the *smoothations* $`u_t`$, which are the scaled errors in estimating
    $`y_t`$ from all the other values:

    ```math
    v_t = \frac{\phi(B)}{\theta(B)} y_t = \varepsilon_t, \qquad
    u_t = \frac{\phi(B^{-1})}{\theta(B^{-1})} \varepsilon_t \qquad (5)
    ```
    """,
)
PARTS = ["collapse", "limits", "likelihood", "smoothing", "general"]
PARTS += ["vector", "regression", "transfer", "proofs"]
for part in PARTS:
    import_module(f".{part}", __name__)
