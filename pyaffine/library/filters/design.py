"""Functions that design filters, which are worked out by calling the real ones."""

from pyaffine.library.arrays.entering import fold
from pyaffine.library.registry import table

SIGNAL, WINDOWS = table("scipy.signal"), table("scipy.signal.windows")
HIGHEST_ORDER, MOST_TAPS, LONGEST = 200, 4096, 1_000_000
table("scipy")

fold(
    SIGNAL,
    "butter cheby1 cheby2 ellip bessel iirfilter buttap cheb1ap cheb2ap ellipap besselap",
    N=HIGHEST_ORDER,
)
fold(
    SIGNAL, "buttord cheb1ord cheb2ord ellipord kaiserord kaiser_beta kaiser_atten iirnotch iirpeak iirdesign"
)
fold(SIGNAL, "firwin", numtaps=LONGEST)
fold(
    SIGNAL,
    "firwin2 firls remez gammatone",
    cells=MOST_TAPS,
    numtaps=MOST_TAPS,
    nfreqs=LONGEST,
    maxiter=1000,
    grid_density=256,
    order=HIGHEST_ORDER,
)
fold(SIGNAL, "savgol_coeffs", window_length=MOST_TAPS)
fold(SIGNAL, "minimum_phase", cells=MOST_TAPS, n_fft=LONGEST)
fold(SIGNAL, "get_window", Nx=LONGEST // 10)
fold(
    SIGNAL,
    "bilinear bilinear_zpk normalize tf2zpk tf2sos tf2ss zpk2tf zpk2sos zpk2ss sos2tf sos2zpk ss2tf ss2zpk "
    "lp2lp lp2hp lp2bp lp2bs lp2lp_zpk lp2hp_zpk lp2bp_zpk lp2bs_zpk cont2discrete lfilter_zi sosfilt_zi "
    "lfiltic residue residuez",
    cells=10 * HIGHEST_ORDER,
)
fold(
    SIGNAL, "freqz sosfreqz freqz_sos freqz_zpk freqs group_delay", cells=MOST_TAPS * 16, worN=65536, w=65536
)
fold(SIGNAL, "chirp sawtooth square")
fold(SIGNAL, "unit_impulse", cells=1, shape=LONGEST)
fold(
    WINDOWS,
    "barthann bartlett blackman blackmanharris bohman boxcar chebwin cosine exponential flattop gaussian "
    "hamming hann kaiser lanczos nuttall parzen triang tukey",
    M=LONGEST // 10,
)
fold(WINDOWS, "get_window", Nx=LONGEST // 10)
fold(
    table("scipy.linalg"),
    "expm inv pinv solve det eig eigvals cholesky sqrtm solve_discrete_are solve_continuous_are "
    "solve_discrete_lyapunov solve_continuous_lyapunov",
    cells=10_000,
)
fold(table("scipy.linalg"), "toeplitz hankel circulant companion block_diag", cells=1000)
fold(table("scipy.linalg"), "hadamard", n=1024)
fold(table("scipy.fft"), "fft ifft rfft irfft fftfreq rfftfreq fftshift ifftshift dct idct", n=LONGEST)
fold(table("scipy.fft"), "next_fast_len", target=LONGEST * 1000)
