"""NumPy functions that are supported on constants only, by calling the real ones."""

from pyaffine.library.arrays.entering import NUMPY, fold
from pyaffine.library.registry import table

LONGEST, WIDEST = 1_000_000, 1000  # of a vector, and of a matrix
FFT, LINALG, POLYNOMIAL = table("numpy.fft"), table("numpy.linalg"), table("numpy.polynomial.polynomial")

fold(NUMPY, "kaiser", M=LONGEST)
fold(NUMPY, "logspace geomspace", cells=4, num=LONGEST)
fold(NUMPY, "eye identity tri vander", cells=WIDEST, N=WIDEST, M=WIDEST, n=WIDEST)
fold(NUMPY, "poly roots polyadd polysub polymul polydiv polyder polyint", cells=WIDEST, m=WIDEST)
fold(NUMPY, "polyfit", cells=100_000, deg=100)
fold(NUMPY, "kron meshgrid tensordot", cells=WIDEST)
fold(NUMPY, "i0 unwrap trim_zeros unique argwhere isreal iscomplex real_if_close sort_complex isin")
fold(FFT, "fft ifft rfft irfft fftfreq rfftfreq fftshift ifftshift", n=LONGEST)
fold(
    LINALG,
    "det eig eigh eigvals eigvalsh cholesky pinv svd qr matrix_rank lstsq solve cond",
    cells=WIDEST**2 // 10,
)
fold(LINALG, "matrix_power", cells=WIDEST**2 // 10)
fold(POLYNOMIAL, "polyfromroots polyroots polyadd polysub polymul polydiv polyval", cells=WIDEST)
