"""Akaike (1978), a module for each part. His b is -φ and his a is θ."""

from importlib import import_module

from ..suite.claims import Text

TEXT = Text(
    "akaike",
    "Akaike (1978): the covariance of the state",
    r"""
    *Annals of the Institute of Statistical Mathematics* 30, 499-504.

    An exact likelihood needs the covariance $`P_0`$ of the first state. Akaike's state holds
    $`y(n)`$ and its forecasts, so $`P_0`$ follows from the autocovariances $`R`$ and the impulse
    responses $`w`$. The paper derives this from its (4.3), at the end of §4:

    ```math
    P_0(i, j) = R(j - i) - \sigma^2 \sum_{m=0}^{i-1} w_m w_{m+j-i}, \qquad j \ge i
    ```

    With the AR polynomial $`1 + b_1 B + \dots`$ and the MA polynomial $`1 + a_1 B + \dots`$, the
    first $`K + 1`$ autocovariances solve these equations, which we show in corrected form:

    ```math
    \sum_{i=0}^{K} b_i R(k - i) = \sigma^2 \sum_{i \ge k} a_i w_{i-k}, \qquad k = 0, \dots, K
    \qquad (4.4)
    ```

    An elimination solves them without iteration. Each stage lowers the order of $`b`$ by one:

    ```math
    b_i^{K-1} = \frac{b_i^K - b_K^K \, b_{K-i}^K}{1 - (b_K^K)^2} \qquad (4.5)
    ```

    The $`b_K^K`$ are the reflection coefficients. In kfarma's sign convention, $`b = -\phi`$ and
    $`a = \theta`$.
    """,
)
for part in ("state", "elimination", "likelihood", "proofs"):
    import_module(f".{part}", __name__)
