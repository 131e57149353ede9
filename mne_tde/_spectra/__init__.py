"""Stage 2: from segments to Fourier coefficients, on plain arrays."""
