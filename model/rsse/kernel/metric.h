// The branch metric of every search. metric.py gives its numbers.
//
// A BranchMetric reads each sample in turn and gives a Step, which a search asks for three parts:
//
//   of_state(first, sibling, survivor)   what all branches out of one state share
//   of_branch(window, survivor)          what is the branch's own
//   of_symbol(symbol)                    what all branches that carry one symbol share
//
// Their sum is the metric. `first` is the state's lowest history, and `window` 4 * first + symbol.
// `survivor` has each lane's last REACH symbols or more, newest lowest, and supplies the OPEN bits
// that the state does not fix. `past` is PAST vectors in which `read` may keep earlier samples. They
// are 0 at a frame's start, and the searches carry them with their states.
#ifndef RSSE_METRIC_H
#define RSSE_METRIC_H

#include "vectors.h"

// A search adds Costs. They are Metrics, except in scores.h, which has its own form of these two.
template <int COUNT>
INLINE void signed_costs(const Metric *metrics, Metric *costs) {
  UNROLLED for (int i = 0; i < COUNT; i++) costs[2 * i] = metrics[i], costs[2 * i + 1] = -metrics[i];
}

template <class Cost>
struct TableOf : Table {};

#ifdef REFERENCE

// The squared distance, with the operations of the floating-point reference in their order.
struct Channel {
  double u[WINDOWS], v[WINDOWS];  // each window's noiseless values
};

template <class Cost>
struct Step {
  Metric u, v;
  const Table *u_points, *v_points;

  template <int OPEN>
  METHOD Cost of_state(int, int, Word) const {
    return NOTHING;
  }

  template <int OPEN>
  METHOD Cost of_branch(int window, Word survivor) const {
    const Metric du = u - look_up<OPEN>(*u_points, window, survivor);
    const Metric dv = v - look_up<OPEN>(*v_points, window, survivor);
    return du * du + dv * dv;
  }

  METHOD Cost of_symbol(int) const { return NOTHING; }
};

template <class Cost>
struct BranchMetric {
  Table u_points, v_points;

  void prepare(const Channel &channel) {
    for (int w = 0; w < WINDOWS; w++) u_points.set(w, channel.u[w]), v_points.set(w, channel.v[w]);
  }

  template <class Row>
  METHOD void read(const Row &samples, int lane, Metric *, Step<Cost> &step) const {
    Metric a, b;
    load(samples.a, lane, a), load(samples.b, lane, b);
    step.u = a + b, step.v = a - b, step.u_points = &u_points, step.v_points = &v_points;
  }
};

#else

// The linear form: the window's energy, and a product of the sample and a tap for each symbol.
struct Channel {
  int64_t free_start, depth, adc_bits, fraction_bits;
  double adc_gain;
  double coefficients[TAPS][2][2];
  double energies[WINDOWS];
};

template <class Cost>
struct Step {
  Cost term[4 * TAPS];  // [lag][symbol] what each adds
  const TableOf<Cost> *energies;

  // The sources of one state all have the same SHARED_BITS. If those come from one `sibling`, a
  // compiler adds their terms only once, even in a loop over the states.
  template <int OPEN>
  METHOD Cost of_state(int first, int sibling, Word survivor) const {
    Cost sum;
    UNROLLED for (int lag = 0; lag < MEMORY; lag++) {
      const int sign = 1 << 2 * lag, axis = 2 * sign;
      const int known = 3 * sign & ~SHARED_BITS ? first : sibling;
      const Cost *t = term + 4 * (lag + 1) + (known >> 2 * lag & 3);
      Cost own = t[0];
      if (OPEN & sign) own = by_bit(survivor, sign, t[1], t[0]);
      if (OPEN & axis) own = by_bit(survivor, axis, by_bit(survivor, sign, t[3], t[2]), own);
      sum = lag ? sum + own : own;
    }
    return sum;
  }

  template <int OPEN>
  METHOD Cost of_branch(int window, Word survivor) const {
    return look_up<OPEN>(*energies, window, survivor);
  }

  METHOD Cost of_symbol(int symbol) const { return term[symbol]; }

  // Takes the same amount off every branch.
  METHOD void lower(Metric less) {
    UNROLLED for (int x = 0; x < 4; x++) term[x] -= less;
  }
};

template <class Cost>
struct BranchMetric {
  // Factors of 16 bits are scaled so that 15 bits are rounded off their product, which takes one
  // instruction.
  static constexpr bool SHORT = sizeof(Product) == 2;
  TableOf<Cost> energies, no_energies;
  Product coefficient[TAPS][2][2], rounding;
  float gain, half;  // the ADC's
  int down, lift;    // bits that a product loses, and that u and v gain

  void prepare(const Channel &channel) {
    ROLLED for (int w = 0; w < WINDOWS; w++) energies.set(w, channel.energies[w]);
    if (FIXED) no_energies = {};
    gain = channel.adc_gain, half = 1 << channel.adc_bits >> 1;
    down = channel.fraction_bits > 0 ? channel.fraction_bits : 0, lift = 0;
    rounding = int64_t(1) << down >> 1;
    if (SHORT) lift = 15 - (down > channel.adc_bits ? down : channel.adc_bits), down = 15;
    const double up = int64_t(1) << (down - lift - channel.fraction_bits);
    ROLLED for (int i = 0; i < 4 * TAPS; i++)
      coefficient[i / 4][i / 2 % 2][i % 2] = channel.coefficients[i / 4][i / 2 % 2][i % 2] * up;
  }

  int32_t level(float sample) const {  // the ADC's code, counted from the bottom
    const float steps = sample * gain + half, top = 2 * half - 1;
    const float above = steps > 0 ? steps : 0;
    return above < top ? above : top;
  }

  // The quantiser, sum and difference, and tap products.
  template <class Row, class P = Product>
  METHOD void read(const Row &samples, int lane, Metric *, Step<Cost> &step) const {
    const auto *a = samples.a + lane, *b = samples.b + lane;
    P uv[2][LANES];
    for (int l = 0; l < LANES; l++) {
      if constexpr (FIXED) {
        const P own = level(a[l]) << lift, other = level(b[l]) << lift;
        uv[0][l] = own - (((2 * int32_t(half) - 1) << lift) - other), uv[1][l] = own - other;
      } else {
        uv[0][l] = P(a[l]) + b[l], uv[1][l] = P(a[l]) - b[l];
      }
    }
    Metric terms[2 * TAPS];
    UNROLLED for (int lag = 0; lag < TAPS; lag++) {
      UNROLLED for (int axis = 0; axis < 2; axis++) {
        alignas(BYTES) Lane product[LANES];
#pragma GCC unroll 1  // GCC would unroll 16 lanes or fewer first, and then leave them as scalars
        for (int l = 0; l < LANES; l++) {
          auto exact = uv[axis][l] * coefficient[lag][axis][axis];
          if (!SYMMETRIC) exact += uv[!axis][l] * coefficient[lag][axis][!axis];
          if constexpr (SHORT) exact = ((exact >> 14) + 1) >> 1;
          else if constexpr (FIXED) exact = (exact + rounding) >> down;
          product[l] = exact;
        }
        terms[2 * lag + axis] = *(const AnyMetric *)product;
      }
    }
    signed_costs<TAPS>(terms, step.term);
    signed_costs<TAPS>(terms + TAPS, step.term + 2 * TAPS);
    step.energies = &energies;
  }

  // Past the end of a frame in fixed point, every branch costs nothing.
  METHOD void flush(Step<Cost> &step) const {
    __builtin_memset(step.term, 0, sizeof step.term);
    step.energies = &no_energies;
  }
};

#endif

#endif
