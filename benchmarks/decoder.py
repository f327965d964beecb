"""Does the information predict a real decoder? Draws docs/images/ldpc.png, and prints its table.

Each sector is one codeword of an array code, shuffled over both tracks of simulated read-back.
The decoder is the sum-product one of PyPI's `ldpc`. This takes about five CPU-minutes.
"""

import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from scipy import optimize, sparse

from rsse import Design, detect
from rsse.channel import noise_sigma, noiseless
from rsse.machine.extras import describe_missing_extra
from rsse.plots.figure import save_figure
from rsse.trellis import Bits, Floats

try:
    from ldpc import BpDecoder, mod2
except ImportError:
    sys.exit(describe_missing_extra("ldpc", "ldpc"))

FULL = Design("minphase1", iti=0.1, soft=True)
CORE = FULL.replace(trellis="4,2,2")
PRIME, BLOCK_ROWS, BLOCK_COLUMNS = 127, 4, 36
ITERATIONS, ROUNDS = 30, 4  # of the decoder, and of detector and decoder when they iterate
BATCH, FAILURES, SECTORS = 20, 40, 600  # a point ends at so many failures, or sectors
STEP_DB, COMPARED_AT, LOWEST = 0.15, 0.1, 0.02  # the last two are sector failure rates
SUREST = 25  # the decoder's tanh rounds a larger LLR to certainty

# From an SNR, samples and priors to LLRs.
Detect = Callable[[float, Floats, Floats | None], Floats]


def array_code() -> sparse.csr_matrix:
    """Return the parity checks: block (r, c) is the identity, rotated by r·c places."""
    r, c, i = np.indices((BLOCK_ROWS, BLOCK_COLUMNS, PRIME)).reshape(3, -1)
    places = r * PRIME + i, c * PRIME + (i + r * c) % PRIME
    return sparse.csr_matrix((np.ones(len(i), np.uint8), places))


class Code:
    """The array code, with its bits shuffled so that a burst of errors spreads over its checks."""

    def __init__(self) -> None:
        checks = array_code()
        checks = checks[:, np.random.default_rng(0).permutation(checks.shape[1])]
        self.generator = mod2.nullspace(checks).astype(np.int32)
        self.data_bits, self.bits = self.generator.shape
        self._decoder = BpDecoder(
            checks, error_rate=0.1, max_iter=ITERATIONS, bp_method="product_sum"
        )

    def sectors(self, snr_db: float, batch: int) -> tuple[Floats, Bits]:
        """Return the samples and ±1 bits of BATCH sectors in a row. A binary 1 is written as +1."""
        rng = np.random.default_rng(batch)
        words = rng.integers(2, size=(BATCH, self.data_bits)) @ self.generator % 2
        bits = (2 * words - 1).astype(np.int8).reshape(-1, 2)
        noise = noise_sigma(FULL, snr_db) * rng.standard_normal(bits.shape)
        return noiseless(FULL, bits) + noise, bits

    def decode(self, llrs: Floats) -> tuple[Bits, Floats, bool]:
        """Return one sector's ±1 bits, the decoder's extrinsic LLRs, and whether it converged."""
        magnitudes, decoder = np.abs(llrs).clip(max=SUREST), self._decoder
        decoder.update_channel_probs(1 / (1 + np.exp(magnitudes)))
        word = decoder.decode((llrs > 0).astype(np.uint8))
        # The decoder's own LLRs say how sure it is that each of our decisions is right.
        learnt = np.nan_to_num(decoder.log_prob_ratios - magnitudes).clip(-SUREST, SUREST)
        return 2 * word.astype(np.int8) - 1, np.where(llrs > 0, learnt, -learnt), decoder.converge


def engine(design: Design, name: str) -> Detect:
    return lambda snr_db, samples, priors: detect(
        design.replace(snr_db=snr_db), samples, name, priors=priors
    )


def best_scale(llrs: Floats, bits: Bits) -> tuple[float, float]:
    """Return the best single scale for these LLRs, and the information that it gives."""
    agreements = (llrs * bits).ravel()
    found = optimize.minimize_scalar(
        lambda scale: np.logaddexp(0, -scale * agreements).mean(),
        bounds=(0.1, 10),
        options={"xatol": 0.01},
    )
    return found.x, 1 - found.fun / np.log(2)


def information(code: Code, detector: Detect, snr_db: float) -> float:
    batches = [code.sectors(snr_db, batch) for batch in range(8)]
    llrs = np.concatenate([detector(snr_db, samples, None) for samples, _ in batches])
    return best_scale(llrs, np.concatenate([bits for _, bits in batches]))[1]


def snr_for_rate(code: Code, detector: Detect) -> float:
    """Return the SNR at which the information of the detector's LLRs equals the code's rate."""
    rate = code.data_bits / code.bits
    return optimize.brentq(lambda snr: information(code, detector, snr) - rate, 6, 9, xtol=0.005)


def failures(code: Code, detector: Detect, rounds: int, snr_db: float, batch: int) -> int:
    """Return how many sectors of a batch end with any wrong bit."""
    samples, bits = code.sectors(snr_db, batch)
    decoded, priors = np.zeros((2, BATCH, code.bits))
    unfinished = np.ones(BATCH, dtype=bool)
    for done in range(rounds):
        llrs = detector(snr_db, samples, priors.reshape(-1, 2) if done else None)
        if llrs.dtype == np.int8:  # hard decisions get the one size that their error rate gives
            llrs = llrs * best_scale(llrs, bits)[0]
        for sector in np.flatnonzero(unfinished):
            decoded[sector], priors[sector], converged = code.decode(
                llrs.reshape(BATCH, -1)[sector]
            )
            unfinished[sector] = not converged
        if not unfinished.any():
            break
    return int((decoded != bits.reshape(BATCH, -1)).any(axis=1).sum())


def waterfall(count: Callable[[float, int], int], snr_db: float) -> Floats:
    """Return rows of SNR, failures and sectors, from `snr_db` up until failures are rare."""
    rows: list[tuple[float, int, int]] = []
    while not rows or rows[-1][1] > LOWEST * rows[-1][2]:
        failed = sectors = 0
        while failed < FAILURES and sectors < SECTORS:
            failed, sectors = failed + count(snr_db, sectors // BATCH), sectors + BATCH
        rows.append((snr_db, failed, sectors))
        snr_db += STEP_DB
    return np.array(rows)


def crossing(rows: Floats) -> tuple[float, float]:
    """Return the SNR at which COMPARED_AT of the sectors fail, and its 95% half-width."""
    snrs, failed, sectors = rows.T
    after = np.argmax(failed < COMPARED_AT * sectors)
    if not after or not failed[after]:
        raise SystemExit(f"no two points with failures lie around a rate of {COMPARED_AT}")
    pair = slice(after - 1, after + 1)
    above, below = np.log(failed[pair] / sectors[pair] / COMPARED_AT)
    share = above / (above - below)
    variance = np.array([1 - share, share]) ** 2 @ (1 / failed[pair] - 1 / sectors[pair])
    return snrs[after - 1] + share * STEP_DB, 1.96 * variance**0.5 * STEP_DB / (above - below)


def main() -> None:
    code, figure = Code(), Figure((7, 4.4), layout="constrained")
    axes, rate = figure.subplots(), code.data_bits / code.bits
    print(f"{code.data_bits} data bits in {code.bits}: rate {rate:.4f}")
    print("detector, SNR for the rate, gap, SNR for the decoder, gap, information there")
    first = None
    for name, detector, rounds in (
        ("full BCJR", engine(FULL, "bcjr"), 1),
        ("fixed soft core, [4,2,2]", engine(CORE, "fixed"), 1),
        ("hard decisions, [4,2,2]", engine(CORE.replace(soft=False), "fixed"), 1),
        ("full BCJR, iterated", engine(FULL, "bcjr"), ROUNDS),
    ):
        predicted = snr_for_rate(code, detector)
        begin = round(predicted + (0.6 if rounds == 1 else -0.2), 1)
        rows = waterfall(partial(failures, code, detector, rounds), begin)
        decoded, interval = crossing(rows)
        first = first or (predicted, decoded)
        print(
            f"{name}: {predicted:.2f}, {predicted - first[0]:.2f}, {decoded:.2f} ± {interval:.2f}, "
            f"{decoded - first[1]:.2f}, {information(code, detector, decoded):.3f}",
            flush=True,
        )
        snrs, failed, sectors = rows[rows[:, 1] > 0].T
        errors = np.sqrt(failed * (1 - failed / sectors)) / sectors
        axes.errorbar(snrs, failed / sectors, errors, fmt="o-", capsize=2, label=name)
    axes.set(xlabel="SNR (dB)", ylabel="Sector failure rate, ± one deviation", yscale="log")
    axes.set_title(f"Rate-{rate:.2f} array code of {code.bits:,} bits on minphase1, ITI 0.1")
    axes.grid(alpha=0.3, which="both")
    figure.legend(loc="outside lower center", ncols=2)
    save_figure(figure, Path(__file__).resolve().parents[1] / "docs/images/ldpc.png")


if __name__ == "__main__":
    main()
