"""The estimators as plain double-precision loops over their equations."""

import numpy as np
from scipy.signal import get_window


def spectra(segments, window=("tukey", 0.25)):
    taper = get_window(window, segments.shape[1])
    centred = segments - np.average(segments, axis=1, weights=taper)[:, None]
    tapered = centred * taper
    tapered /= np.sqrt((tapered**2).sum(axis=1).mean())
    coefficients = np.fft.fft(tapered, 2 * segments.shape[1])
    coefficients[:, 0] = 0  # What subtracting the weighted mean gives, but for rounding
    return coefficients


def band(n_times, sfreq, fmin, fmax):
    return [k for k in range(1, n_times) if fmin <= k * sfreq / (2 * n_times) <= fmax]


def curve(v, bins, n_fft, lags):
    omega = 2 * np.pi * np.array(bins) / n_fft
    return np.array([np.sum(v * np.exp(1j * omega * lag)).real for lag in lags])


def unit(z):
    return z / abs(z) if z else 0


def hologram(X, Y, bins, lags, weights, *, antisymmetric, variant=1, signs=1):
    n_fft = X.shape[1]

    def bispectrum(A, B, C, k1, k2, w=weights):
        return np.sum(w * A[:, k1] * B[:, k2] * np.conj(C[:, (k1 + k2) % n_fft]))

    v = np.zeros(len(bins), complex)
    for index, k2 in enumerate(bins):
        for k1 in bins + [-k for k in bins]:
            if k1 == -k2 or (antisymmetric and k1 == k2):
                continue  # A is exactly 0
            A = bispectrum(X, Y, X, k1, k2, weights * signs)
            if antisymmetric:
                A -= bispectrum(Y, X, X, k1, k2, weights * signs)
            xxx, yyy = bispectrum(X, X, X, k1, k2), bispectrum(Y, Y, Y, k1, k2)
            m2 = unit(A) * np.exp(-0.5j * (np.angle(xxx) + np.angle(yyy)))
            v[index] += {
                1: unit(A * np.conj(xxx)),
                2: m2,
                3: A / xxx,
                4: abs(A) * m2 / np.sqrt(abs(xxx) * abs(yyy)),
            }[variant]
    return curve(v, bins, n_fft, lags) / (2 * len(bins) ** 2)


def estimate(method, X, Y, bins, lags, weights, *, variant=1, signs=1):
    """Return the curve and the delay in samples, under weights that sum to 1."""
    if method in ("asb", "bispectrum"):
        c = hologram(
            X, Y, bins, lags, weights,
            antisymmetric=method == "asb", variant=variant, signs=signs,
        )  # fmt: skip
        return c, lags[np.argmax(np.abs(c))]
    n_fft, X, Y = X.shape[1], X[:, bins], Y[:, bins]
    terms = np.conj(X) * Y
    S = weights @ terms.real + 1j * ((weights * signs) @ terms.imag)
    power_x, power_y = weights @ np.abs(X) ** 2, weights @ np.abs(Y) ** 2
    C = S / np.sqrt(power_x * power_y)
    Z, P = C - C.real.mean(), np.angle(S)
    if method == "xcorr":
        c = curve(S, bins, n_fft, lags) / np.sqrt(power_x.sum() * power_y.sum())
        return c, lags[np.argmax(np.abs(c))]
    if method == "phase_slope":
        omega = 2 * np.pi * np.array(bins) / n_fft
        residuals = [
            min(sawtooth_residual(P, turn - omega * lag) for turn in (0, np.pi))
            for lag in lags
        ]
        return 1 - np.array(residuals) / (2 * np.pi**2 / 3), lags[np.argmin(residuals)]
    q = S.imag / np.sqrt(np.mean(terms.imag**2, axis=0))
    c = curve(1j * (q if method == "imcoh" else P), bins, n_fft, lags) / len(bins)
    size = lags[lags > 0][np.argmax(np.abs(c[lags > 0]))]
    if method == "imcoh":
        forward, backward = np.abs(curve(Z, bins, n_fft, [size, -size]))
        return c, size if forward > backward else -size
    psi = -sum((np.conj(Z[k]) * Z[k + 1]).imag for k in range(len(Z) - 1))
    return c, np.sign(psi) * size


def sawtooth_residual(P, line):
    wrapped = np.angle(np.exp(1j * line))
    on_jump = np.isclose(np.abs(wrapped), np.pi)
    return np.mean((P - np.where(on_jump, np.pi * np.sign(P), wrapped)) ** 2)
