"""Kohn and Ansley (1984), a module for each part. Their φ has the other sign."""

from importlib import import_module

from ..suite.claims import Text

TEXT = Text(
    "kohn_ansley",
    "Kohn and Ansley (1984): the zeros of a seasonal moving average",
    r"""
    *Biometrika* 71, 648-650.

    The model is $`y(t) = \Theta(B^s)\,\theta(B)\,e(t)`$, with orders $`q`$ and $`Q`$, period $`s`$,
    and degree $`r = q + sQ`$. A step of the filter (a) predicts the state, (b) forms the
    innovation, and (c) updates the state. The state equation only shifts the entries of the state,
    so the work lies in (c):

    ```math
    S(t \mid t) = S(t \mid t-1) - S(t \mid t-1)\, h h'\, S(t \mid t-1) / R(t) \qquad (4)
    ```

    Here $`h`$ picks the first state, and $`R(t)`$ is the variance of the innovation
    $`\varepsilon(t)`$. Write $`y(t) = \sum_j l(t,j)\,\varepsilon(j)`$. By Lemma 1 the column that
    (4) needs is

    ```math
    S(t \mid t-1)\, h = R(t)\, \bigl(1,\; l(t+1,t),\; \dots,\; l(t+r,t)\bigr)'
    ```

    and by a theorem of Ansley (1979), with time counted from 1,

    ```math
    l(t,j) = 0 \quad \text{if} \quad (t-j) \bmod s > q \quad \text{and} \quad (t-1) \bmod s < s-q
    ```

    The *plain* filter computes every entry. The authors' *sparse* filter skips the zeros in the
    column. Our *pruned* filter also skips each entry of $`S`$ that the shifts will later move into
    the place of such a zero. The paper closes by saying that the filter takes as many operations as
    Ansley's Cholesky method. For $`q > 0`$ that holds only with this pruning.

    The paper prints no counts, so those below are ours. They are multiplications and divisions,
    counted by running each filter's code on a type of number that records every operation. All the
    filters take advantage of symmetry and of the shift, and all accumulate the likelihood as they
    run.
    """,
)
for part in ("savings", "pattern", "steps", "likelihood", "proofs"):
    import_module(f".{part}", __name__)
