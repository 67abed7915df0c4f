"""Independent references: dense Gaussian algebra, with no filter and no code from kfarma."""

import mpmath
import numpy as np
from scipy import linalg, signal


def lag_poly(coef, sign, spacing=1):
    poly = np.zeros(len(coef) * spacing + 1)
    poly[0] = 1
    for i, c in enumerate(coef):
        poly[(i + 1) * spacing] = sign * c
    return poly


def polynomials(ar=(), ma=(), d=0, seasonal_ar=(), seasonal_ma=(), seasonal_d=0, period=0, **_):
    """(phi, theta, delta) of the keyword arguments of an ARIMA."""
    delta = np.ones(1)
    for lag in [1] * d + [period] * seasonal_d:
        delta = np.convolve(delta, lag_poly([1], -1, lag))
    phi = np.convolve(lag_poly(ar, -1), lag_poly(seasonal_ar, -1, period))
    return phi, np.convolve(lag_poly(ma, 1), lag_poly(seasonal_ma, 1, period)), delta


def autocovariance(phi, theta, n):
    """From the spectrum on a grid so fine that aliasing is below rounding."""
    size = 2**17
    return np.fft.irfft(abs(np.fft.rfft(theta, size) / np.fft.rfft(phi, size)) ** 2)[:n]


class Gaussian:
    """z = mean + diffuse b + root e, where b has a flat prior and e is standard normal."""

    def __init__(self, mean, root, diffuse):
        self.mean, self.root, self.diffuse = mean, root, diffuse

    def _split(self, seen):
        """The observations that resolve b, in order, and the others."""
        first, basis = [], np.zeros((0, self.diffuse.shape[1]))
        for i in seen:
            row = self.diffuse[i]
            for _ in range(2):
                row = row - basis.T @ (basis @ row)
            if np.linalg.norm(row) > 1e-8 * max(np.linalg.norm(self.diffuse[i]), 1e-4):
                first.append(i)
                basis = np.vstack([basis, row / np.linalg.norm(row)])
        return first, [i for i in seen if i not in first], basis

    def _contrasts(self, first):
        """z less its extrapolation from the resolving observations."""
        K = np.eye(len(self.mean))
        if first:
            K[:, first] -= self.diffuse @ np.linalg.pinv(self.diffuse[first])
        return K

    def loglike(self, z):
        first, rest, _ = self._split(np.flatnonzero(~np.isnan(z)))
        K = self._contrasts(first)[rest]
        L = np.linalg.qr((K @ self.root).T, mode="r").T
        white = linalg.solve_triangular(L, K @ np.nan_to_num(z - self.mean), lower=True)
        return (
            -0.5 * (len(rest) * np.log(2 * np.pi) + white @ white) - np.log(abs(np.diag(L))).sum()
        )

    def given(self, z):
        """The conditional mean and covariance; an undetermined entry has an infinite variance."""
        first, rest, basis = self._split(np.flatnonzero(~np.isnan(z)))
        K, centred = self._contrasts(first), np.nan_to_num(z - self.mean)
        root = K @ self.root
        weights = root @ np.linalg.pinv(root[rest])
        mean = self.mean + centred - K @ centred + weights @ (K @ centred)[rest]
        root = root - weights @ root[rest]
        cov = root @ root.T
        left = np.linalg.norm(self.diffuse - self.diffuse @ basis.T @ basis, axis=1)
        lost = np.flatnonzero(left > 1e-7 * np.maximum(np.linalg.norm(self.diffuse, axis=1), 1e-3))
        mean[lost], cov[lost, lost] = np.nan, np.inf
        return mean, cov


def arima(n, unstable=(1.0,), **spec):
    """The distribution of n values. `unstable` is a further AR factor, which starts diffuse."""
    phi, theta, delta = polynomials(**spec)
    delta = np.convolve(delta, unstable)
    integrate = signal.lfilter([1.0], delta, np.eye(n), axis=0)
    gamma = spec.get("sigma2", 1.0) * autocovariance(phi, theta, n)
    root = integrate @ np.linalg.cholesky(linalg.toeplitz(gamma))
    return Gaussian(np.full(n, spec.get("mean", 0.0)), root, integrate[:, : delta.size - 1])


def _root(cov):
    values, vectors = np.linalg.eigh(cov)
    return vectors * np.sqrt(np.where(values > 1e-15 * values[-1], values, 0))


class System:
    """The joint distribution of (y, x, w, v) over n times, in that order at each time."""

    def __init__(self, n, T, Z, Q, R, S, P0, diffuse, mean=None):
        p, m = Z.shape
        self.n, self.p, self.m = n, p, m
        size = m + n * (m + p)
        state, rows = np.eye(m, size), []
        for t in range(n):
            noise = np.eye(m + p, size, m + t * (m + p))
            rows += [Z @ state + noise[m:], state, noise]
            state = T @ state + noise[:m]
        L = np.vstack(rows)
        root = linalg.block_diag(_root(P0), *[_root(np.block([[Q, S], [S.T, R]]))] * n)
        centre = L[:, :m] @ (np.zeros(m) if mean is None else mean)
        self.gaussian = Gaussian(centre, L @ root, L[:, :m] @ diffuse)

    def _embed(self, y):
        z = np.full((self.n, 2 * (self.m + self.p)), np.nan)
        z[: len(y), : self.p] = np.reshape(y, (len(y), self.p))
        return z.ravel()

    def loglike(self, y):
        return self.gaussian.loglike(self._embed(y))

    def given(self, y):
        """For each of y, x, w and v: the means (n, k) and the covariances (n, k, k)."""
        mean, cov = self.gaussian.given(self._embed(y))
        mean, times = mean.reshape(self.n, -1), np.arange(self.n)
        cov = cov.reshape(*mean.shape, *mean.shape)[times, :, times]
        edges = np.cumsum([0, self.p, self.m, self.m, self.p])
        parts = zip("yxwv", map(slice, edges, edges[1:]), strict=True)
        return {name: (mean[:, part], cov[:, part, part]) for name, part in parts}


def exact_loglike(ar, ma, y, digits=90, convert=float):
    """The ARMA likelihood in many digits: a linear solve for gamma, then Durbin-Levinson."""
    with mpmath.workdps(digits):
        phi, theta = [mpmath.mpf(c) for c in ar], [mpmath.mpf(c) for c in [1, *ma]]
        p, q, n = len(phi), len(ma), len(y)
        psi = []
        for j in range(q + 1):
            psi.append(theta[j] + mpmath.fdot(phi, psi[::-1]))
        right = [mpmath.fdot(theta[k:], psi) for k in range(n + p + 1)]
        A = mpmath.eye(p + 1)
        for k in range(p + 1):
            for j in range(p):
                A[k, abs(k - j - 1)] -= phi[j]
        gamma = list(mpmath.lu_solve(A, right[: p + 1]))
        while len(gamma) <= n:
            gamma.append(right[len(gamma)] + mpmath.fdot(phi, gamma[: -p - 1 : -1]))
        total, F, weights, past = 0, gamma[0], [], []
        for t, value in enumerate(map(mpmath.mpf, y)):
            total += mpmath.log(2 * mpmath.pi * F) + (value - mpmath.fdot(weights, past)) ** 2 / F
            k = (gamma[t + 1] - mpmath.fdot(weights, gamma[t:0:-1])) / F
            weights = [a - k * b for a, b in zip(weights, weights[::-1], strict=True)] + [k]
            F, past = F * (1 - k * k), [value, *past]
        return convert(-total / 2)


def exact_score(ar, ma, y):
    """Its derivatives by ar and then ma, by central differences in those digits."""
    with mpmath.workdps(90):
        coef, step = np.array([*map(mpmath.mpf, [*ar, *ma])]), mpmath.mpf("1e-30")

        def at(x):
            return exact_loglike(x[: len(ar)], x[len(ar) :], y, convert=mpmath.mpf)

        moves = step * np.eye(coef.size)
        return np.array([(at(coef + x) - at(coef - x)) / (2 * step) for x in moves], float)
