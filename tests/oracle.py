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


def hologram(X, Y, bins, lags, weights, *, antisymmetric, variant=1):
    n_fft = X.shape[1]

    def bispectrum(A, B, C, k1, k2):
        return np.sum(weights * A[:, k1] * B[:, k2] * np.conj(C[:, (k1 + k2) % n_fft]))

    v = np.zeros(len(bins), complex)
    for index, k2 in enumerate(bins):
        for k1 in bins + [-k for k in bins]:
            if k1 == -k2 or (antisymmetric and k1 == k2):
                continue  # A is exactly 0
            A = bispectrum(X, Y, X, k1, k2)
            if antisymmetric:
                A -= bispectrum(Y, X, X, k1, k2)
            xxx, yyy = bispectrum(X, X, X, k1, k2), bispectrum(Y, Y, Y, k1, k2)
            m2 = unit(A) * np.exp(-0.5j * (np.angle(xxx) + np.angle(yyy)))
            v[index] += {
                1: unit(A * np.conj(xxx)),
                2: m2,
                3: A / xxx,
                4: abs(A) * m2 / np.sqrt(abs(xxx) * abs(yyy)),
            }[variant]
    return curve(v, bins, n_fft, lags) / (2 * len(bins) ** 2)


def estimate(method, X, Y, bins, lags, weights, *, variant=1):
    """Return the curve and the delay in samples, under weights that sum to 1."""
    if method in ("adaptive", "group_delay"):
        return weighted(method, X[None], Y[None], bins, lags, weights)
    if method in ("asb", "bispectrum"):
        c = hologram(
            X, Y, bins, lags, weights,
            antisymmetric=method == "asb", variant=variant,
        )  # fmt: skip
        return c, lags[np.argmax(np.abs(c))]
    n_fft, X, Y = X.shape[1], X[:, bins], Y[:, bins]
    terms = np.conj(X) * Y
    S = weights @ terms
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
    assert method in ("imcoh", "phase_periodicity"), f"No equations for {method}"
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


def evidence_weights(z_squared, n_components=1):
    """Return g from the mean of z² over the components."""
    places, excess = np.arange(len(z_squared)), np.zeros(len(z_squared))
    for k in places:
        for width in (6, 18):
            kernel = np.exp(-0.5 * ((places - k) / width) ** 2)
            kernel /= kernel.sum()
            above = (kernel @ z_squared - 1) * np.sqrt(n_components)
            excess[k] = max(excess[k], above - 1.25 * 2 * np.linalg.norm(kernel))
    g = (excess + 0.015) ** 0.4
    return g / np.linalg.norm(g)


def leakage_factor(z, rms, n_fft):
    """Return what lowers g where the taper leaks in more than the noise."""
    power = abs(np.fft.fft(get_window(("tukey", 0.25), n_fft // 2), n_fft)) ** 2
    factor = np.ones(len(z))
    for k in range(len(z)):
        far = [j for j in range(len(z)) if abs(j - k) >= 4]
        leaked = sum(power[abs(j - k)] * z[j] * rms[j] for j in far) / power.sum()
        factor[k] = max(leaked / rms[k], 1) ** -2
    return factor


def whiten(channels, bins):
    """Take (channels, segments, bins) to components, by generalised eigenvectors."""
    cross = [(channels[..., k] @ channels[..., k].conj().T).real for k in bins]
    inverse = np.linalg.inv(sum(cross))
    covariance = sum(each / np.trace(inverse @ each) for each in cross)
    return np.tensordot(np.linalg.inv(np.linalg.cholesky(covariance)), channels, 1)


def lagged_z(X, Y, bins, weights):
    """Return z for each pair of components, as (pairs, bins)."""
    terms = np.array([(np.conj(x[:, bins]) * y[:, bins]).imag for x in X for y in Y])
    rms = np.sqrt(np.mean(terms**2, axis=(0, 1)))
    return np.sqrt(len(weights)) * (weights @ terms) / rms


def weighted(method, X, Y, bins, lags, weights):
    """Estimate between (components, segments, bins), as adaptive and groups do."""
    n_segments, n_fft = X.shape[1:]
    equal = np.full(n_segments, 1 / n_segments)
    z_squared = np.mean(lagged_z(X, Y, bins, equal) ** 2, axis=0)
    lagged = [(np.conj(x[:, bins]) * y[:, bins]).imag for x in X for y in Y]
    rms = np.sqrt(np.mean(np.square(lagged), axis=(0, 1)))
    g = evidence_weights(z_squared, len(X) * len(Y))
    g *= leakage_factor(np.sqrt(z_squared), rms, n_fft)
    g /= np.linalg.norm(g)
    omega = 2 * np.pi * np.array(bins) / n_fft
    waves = np.exp(1j * np.outer(omega, lags))

    def amplitude(w):
        return np.sqrt(
            np.prod([w @ np.mean(abs(A[..., bins]) ** 2, 0) for A in (X, Y)], 0)
        )

    real = np.array([(np.conj(x[:, bins]) * y[:, bins]).real for x in X for y in Y])
    coherence = np.mean((equal @ real / amplitude(equal)) ** 2, axis=0)
    of_real, trend = g / np.sqrt(1 - coherence), 1 / amplitude(equal)
    if method == "imcoh":
        g = of_real = trend = np.ones(len(bins))
    model = np.column_stack([np.ones(len(bins)), trend]) * np.sqrt(of_real)[:, None]
    # To first order in the weights, of which the powers are a function too
    powers = [np.mean(abs(A[..., bins]) ** 2, 0) for A in (X, Y)]
    growth = sum(weights @ power / (equal @ power) for power in powers) / 2 - 1
    Z = (weights @ real - equal @ real * growth) / amplitude(equal)
    Z = (Z * np.sqrt(of_real)).T
    Z = (Z - model @ np.linalg.lstsq(model, Z)[0]).T * np.sqrt(of_real)

    u, v = 1j * g * lagged_z(X, Y, bins, weights) @ waves, Z @ waves
    taper = get_window(("tukey", 0.25), n_fft // 2)
    overlap = np.correlate(taper, taper, "full")[len(taper) - 1 :] / (taper @ taper)
    overlap = np.interp(abs(lags), np.arange(len(taper)), np.maximum(overlap, 0.25))
    if method == "group_delay":
        noise = np.sqrt(overlap)
    else:
        u, v = u.real, v.real
        noise = np.sqrt(2 * overlap * (g**2 @ waves.imag**2)) + 1e-30
    if method == "imcoh":
        noise = np.sqrt(len(bins))
    single = len(u) == 1 and method == "adaptive"
    c = (u[0] if single else np.sqrt(np.mean(abs(u) ** 2, axis=0))) / noise
    best = np.flatnonzero(lags >= 0)[np.argmax(abs(c[lags >= 0]))]
    return c, lags[best] * np.sign(np.sum(u[:, best] * np.conj(v[:, best])).real)


def flip_statistic(method, X, Y, bins, lags, signs):
    """Return the height that the test compares, with each segment's sign applied."""
    if method == "asb":
        n_fft, v = X.shape[1], np.zeros(len(bins), complex)
        for index, k2 in enumerate(bins):
            for k1 in bins + [-k for k in bins]:
                if abs(k1) != k2:
                    third = np.conj(X[:, (k1 + k2) % n_fft])
                    A = (X[:, k1] * Y[:, k2] - Y[:, k1] * X[:, k2]) * third
                    xxx = np.sum(X[:, k1] * X[:, k2] * third)
                    v[index] += signs @ A / np.linalg.norm(A) * np.conj(unit(xxx))
        z = v.imag
    else:
        [z] = lagged_z(X[None], Y[None], bins, signs / len(signs))
        if method in ("adaptive", "group_delay"):
            z = z * evidence_weights(z**2)
    return np.abs(curve(1j * z, bins, X.shape[1], lags)).max()


def mirror_bias(result):
    """Return what each end of an interval allows for the lobe's mirror image."""
    freqs, biases = result.xarray["freqs"].values, []
    for pair in result:
        (low, high), z = (
            pair.xarray["band"].values[0],
            pair.xarray["evidence"].values[0],
        )
        excess = [v**2 - 1.0 for f, v in zip(freqs, z, strict=True) if low <= f <= high]
        width = (freqs[1] - freqs[0]) * sum(excess) ** 2 / sum(np.square(excess))
        height = min(1 / (2 * np.pi * width * abs(pair.delay[0])), 0.5)
        biases.append(
            height * pair.resolution[0] / np.pi * (pair.verdict[0] != "no_lag")
        )
    return np.array(biases)
