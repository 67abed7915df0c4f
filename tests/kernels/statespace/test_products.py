"""Products of small matrices, whose tiles overlap at the edges, against NumPy's."""

import itertools

import numpy as np
from numpy.testing import assert_allclose

from kfarma.kernels.compiler.jit import kernel
from kfarma.kernels.statespace import dense, sparse


@kernel
def multiply(a, b, out):
    dense.multiply(a, b, out)


def test_every_shape_gives_the_product_and_writes_nothing_else():
    rng = np.random.default_rng(0)
    for rows, inner, columns in itertools.product(
        [1, 3, 4, 5, 9, 13], [1, 7, 128, 129], range(1, 35)
    ):
        a, b = rng.normal(size=(rows, inner)), rng.normal(size=(inner, columns))
        guarded = np.full((rows + 2, columns), np.nan)
        multiply(a, b, guarded[1:-1])
        assert_allclose(guarded[1:-1], a @ b, atol=1e-13)
        assert np.isnan(guarded[[0, -1]]).all()


@kernel
def sandwich(A, P, work):
    varying = sparse.compress(A, False)
    sparse.sandwich(varying, sparse.transposed(varying), 0, P, work)


def test_a_sandwich_is_right_with_any_number_of_superdiagonals():
    rng = np.random.default_rng(0)
    for size, above in itertools.product([*range(1, 67), 128, 129, 150], [0, 1, 2, 150]):
        A, root = np.tril(rng.normal(size=(size, size)), above), rng.normal(size=(size, size))
        guarded = np.full((2, size + 2, size), np.nan)
        P, work = guarded[:, 1:-1]
        P[:] = root @ root.T / size
        expected = A @ P @ A.T
        sandwich(A[None], P, work)
        assert_allclose(P, expected, atol=1e-12)
        assert (P == P.T).all()
        assert np.isnan(guarded[:, [0, -1]]).all()
