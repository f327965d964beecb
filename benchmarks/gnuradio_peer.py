"""Viterbi or max-log detection on GNU Radio's gr-trellis. Run it with GNU Radio's Python.

Usage: gnuradio_peer.py hard|soft SAMPLES.npy OUTPUT.npy ITI TAP TAP…
Saves the ±1 bits or, if soft, by how much squared distance each bit's +1 beats its −1.
Runs the flowgraph again and again for SECONDS, and prints the mean CPU seconds of one run.
"""

import itertools
import sys
import time

import numpy as np
from gnuradio import blocks, digital, gr, trellis

SECONDS = 2


def main() -> None:
    soft, samples = sys.argv[1] == "soft", np.load(sys.argv[2])
    iti, *taps = map(float, sys.argv[4:])
    pairs = list(itertools.product((-1, 1), repeat=2))
    states = {past: n for n, past in enumerate(itertools.product(pairs, repeat=len(taps) - 1))}
    # Branches that read alike share an output, so that gr-trellis computes each metric once.
    outputs: dict[tuple[float, float], int] = {}
    next_states, labels = [], []
    for past, pair in itertools.product(states, pairs):
        a, b = np.dot(taps, (pair, *past))
        point = (round(a + iti * b, 9), round(b + iti * a, 9))
        next_states.append(states[(pair, *past[:-1])])
        labels.append(outputs.setdefault(point, len(outputs)))

    machine = trellis.fsm(len(pairs), len(states), len(outputs), next_states, labels)
    frame = machine, len(samples), 0, -1  # from the known start to any end
    metric = 2, [value for point in outputs for value in point], digital.TRELLIS_EUCLIDEAN
    sources, graph = [blocks.vector_source_f(samples.ravel().tolist())], gr.top_block()
    if soft:
        detector = trellis.siso_combined_f(*frame, True, False, trellis.TRELLIS_MIN_SUM, *metric)
        sink = blocks.vector_sink_f(1, len(pairs) * len(samples))
        sources.insert(0, blocks.vector_source_f([0.0] * len(pairs) * len(samples)))  # the priors
    else:
        detector = trellis.viterbi_combined_fb(*frame, *metric)
        sink = blocks.vector_sink_b(1, len(samples))
    for port, source in enumerate(sources):
        graph.connect(source, (detector, port))
    graph.connect(detector, sink)
    seconds: list[float] = []
    while sum(seconds) < SECONDS:
        sink.reset()
        for source in sources:
            source.rewind()
        began = time.process_time()
        graph.run()
        seconds.append(time.process_time() - began)
    print(np.mean(seconds))

    bits = np.array(pairs)
    if soft:
        costs = np.reshape(sink.data(), (-1, len(pairs), 1))
        minus, plus = (np.where(bits == sign, costs, np.inf).min(axis=1) for sign in (-1, 1))
    np.save(sys.argv[3], minus - plus if soft else bits[list(sink.data())])


if __name__ == "__main__":
    main()
