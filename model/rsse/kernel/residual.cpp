// What the decisions leave unexplained, cell by cell, and the stretches in which a score is high.
#include <stdint.h>

#include <utility>

#ifndef SPECIALISED
constexpr int TAPS = 4, CELL = 64, PERIOD = 24, BEFORE = 32;
typedef int32_t Sample;
#endif

// These sums decide no bit, and their order already follows the vectors' width. So they may fuse.
#ifdef __clang__
#pragma clang fp contract(fast)
#else
#pragma GCC optimize("fp-contract=fast")
#endif

#if defined(__AVX512F__)
constexpr int ROWS = 8;
#elif defined(__AVX2__)
constexpr int ROWS = 4;
#else
constexpr int ROWS = 2;
#endif
constexpr int RUN = ROWS * CELL;  // rows that stay in the first-level cache
constexpr int GATHERED = 64;      // cells
constexpr int STRIDE = 8;         // rows between two windows of MIN_POWER, each of 4 strides
constexpr float LARGEST = 1e12f;  // no sum of squares overflows

struct Model {
  float taps[TAPS][2][2];  // [lag][head][track]
  float shift, scale;      // take a sample to the taps' units
  float limit;             // at which samples saturate
  float echo[2];           // the weights of the rows one and two earlier
};

// In the order of `Cells` in residual.py.
enum { ERROR, LEVEL, OWN, OTHER, SLOPE, OTHER_SLOPE, ECHO, LAG2, MODEL, CROSS, POWER, MEAN, SMOOTH,
       SHARED, REPEATS, MIN_POWER, SUMS };

// ROWS rows, each with head a and then head b.
typedef float Rows __attribute__((vector_size(8 * ROWS), aligned(4), may_alias));
typedef uint64_t Pairs __attribute__((vector_size(8 * ROWS)));
typedef Sample Samples __attribute__((vector_size(8 * ROWS), aligned(4), may_alias));

template <std::size_t... i>
static inline Rows swapped(Rows x, std::index_sequence<i...>) { return Rows{x[i ^ 1]...}; }
static inline Rows swapped(Rows x) { return swapped(x, std::make_index_sequence<2 * ROWS>()); }

static inline Rows within(Rows x, float limit) {
  const Rows most = limit - Rows{}, least = -most;
#ifdef __AVX2__  // GCC would compare and blend
  asm("vmaxps %1, %0, %0" : "+v"(x) : "v"(least));
  asm("vminps %1, %0, %0" : "+v"(x) : "v"(most));
  return x;
#else
  x = x > least ? x : least;
  return x < most ? x : most;
#endif
}

// Returns the sums of neighbouring rows, first those of `a` and then those of `b`.
template <std::size_t... i>
static inline Rows paired(Pairs a, Pairs b, std::index_sequence<i...>) {
  return Rows(Pairs{a[2 * i]..., b[2 * i]...}) + Rows(Pairs{a[2 * i + 1]..., b[2 * i + 1]...});
}

// With `count` at ROWS, row n of the result is the sum of the rows of `values[n]`.
template <int count = ROWS>
static inline Rows totals(const Rows *values) {
  if constexpr (count == 1) {
    return *values;
  } else {
    const Rows a = totals<count / 2>(values), b = totals<count / 2>(values + count / 2);
    return paired(Pairs(a), Pairs(b), std::make_index_sequence<ROWS / 2>());
  }
}

#define AT(array, row) (*(Rows *)(array)[row])

// Returns the least energy of both heads in a window that ends in the cell at row `start`.
static inline float find_min_energy(const float (*y)[2], int start) {
  constexpr int WINDOWS = CELL / STRIDE;
  Rows strides[WINDOWS + 3] = {}, windows[WINDOWS];
  for (int i = 0; i < WINDOWS + 3; i++)
    for (int n = start + (i - 3) * STRIDE; n < start + (i - 2) * STRIDE; n += ROWS)
      strides[i] += AT(y, n) * AT(y, n);
  for (int i = 0; i < WINDOWS; i++)
    windows[i] = (strides[i] + strides[i + 1]) + (strides[i + 2] + strides[i + 3]);
  float least = __builtin_inff();
  for (int i = 0; i < WINDOWS; i += ROWS) {
    const Rows heads = totals(windows + i), both = heads + swapped(heads);
    for (int row = 0; row < ROWS; row++) least = both[2 * row] < least ? both[2 * row] : least;
  }
  return least;
}

// `samples` and `bits` have BEFORE rows ahead of the cells, and a bit is +1 if it is above 0.
// `means` is [SUMS][head][cell].
extern "C" void measure(const Model *model, const Sample (*samples)[2], const int8_t (*bits)[2],
                        int64_t cells, float *means) {
  alignas(64) float x[BEFORE + RUN][2], y[BEFORE + RUN][2], u[BEFORE + RUN][2], e[BEFORE + RUN][2];
  // Rows of `means` that are written in turn would evict each other, so they are written in runs.
  alignas(64) float found[SUMS][GATHERED][2];
  alignas(64) Rows sums[SUMS][ROWS] = {};
  const Model m = *model;
  Rows own_taps[TAPS], other_taps[TAPS];  // what each track adds to its own head, and to the other
  for (int lag = 0; lag < TAPS; lag++) {
    for (int lane = 0; lane < 2 * ROWS; lane++) {
      own_taps[lag][lane] = m.taps[lag][lane & 1][lane & 1];
      other_taps[lag][lane] = m.taps[lag][!(lane & 1)][lane & 1];
    }
  }
  for (int64_t first = 0; first < cells; first += ROWS) {
    const int count = cells - first < ROWS ? cells - first : ROWS, end = BEFORE + count * CELL;
    const int8_t *bit = bits[first * CELL];
    for (int i = 0; i < 2 * end; i++) ((float *)x)[i] = int8_t(-(bit[i] <= 0) | 1);
    for (int n = BEFORE - 3 * STRIDE; n < end; n += ROWS) {
      Rows own = own_taps[0] * AT(x, n), other = other_taps[0] * AT(x, n);
#pragma GCC unroll 8
      for (int lag = 1; lag < TAPS; lag++)
        own += own_taps[lag] * AT(x, n - lag), other += other_taps[lag] * AT(x, n - lag);
      const Rows given = __builtin_convertvector(*(const Samples *)samples[first * CELL + n], Rows);
      const Rows heard = within((given + m.shift) * m.scale, LARGEST);
      AT(y, n) = heard, AT(u, n) = own, AT(e, n) = heard - within(own + swapped(other), m.limit);
    }
    for (int cell = 0; cell < count; cell++) {
      // Two passes, because AVX2's registers do not hold all the sums.
      Rows sum[SUMS] = {}, late = {}, other_late = {}, echo2 = {};
      const int start = BEFORE + cell * CELL;
#pragma GCC unroll 2
      for (int n = start; n < start + CELL; n += ROWS) {
        const Rows error = AT(e, n), error1 = AT(e, n - 1), own = AT(u, n), own1 = AT(u, n - 1);
        sum[ERROR] += error * error;
        sum[LEVEL] += error;
        sum[OWN] += error * own;
        sum[OTHER] += error * swapped(own);
        sum[SLOPE] += error1 * own, late += error * own1;
        sum[OTHER_SLOPE] += error1 * swapped(own), other_late += error * swapped(own1);
        sum[ECHO] += error * error1, echo2 += error * AT(e, n - 2);
      }
      sum[SLOPE] -= late, sum[OTHER_SLOPE] -= other_late;
      sum[ECHO] = m.echo[0] * sum[ECHO] + m.echo[1] * echo2;
#pragma GCC unroll 2
      for (int n = start; n < start + CELL; n += ROWS) {
        const Rows heard = AT(y, n);
        sum[LAG2] += heard * AT(y, n - 2);
        sum[MODEL] += AT(u, n) * AT(u, n);
        sum[CROSS] += AT(u, n) * swapped(AT(u, n));
        sum[POWER] += heard * heard;
        sum[MEAN] += heard;
        sum[SMOOTH] += heard * AT(y, n - 1);
        sum[SHARED] += heard * swapped(heard);
        sum[REPEATS] += AT(x, n) * AT(x, n - PERIOD);
      }
      sum[MIN_POWER] += find_min_energy(y, start) * (CELL / (8.f * STRIDE * ROWS));
#pragma GCC unroll 16
      for (int s = 0; s < SUMS; s++) sums[s][cell] = sum[s];
    }
    const int held = first % GATHERED;
    for (int s = 0; s < SUMS; s++) AT(found[s], held) = totals(sums[s]) * (1.f / CELL);
    if (held + count < GATHERED && first + count < cells) continue;
    for (int s = 0; s < SUMS; s++) {
      float *__restrict a = means + 2 * s * cells + first - held, *__restrict b = a + cells;
      for (int n = 0; n < held + count; n++) a[n] = found[s][n][0], b[n] = found[s][n][1];
    }
  }
}

// Tells that no stretch can be marked, from a bound on the sum within each block of cells.
static bool is_calm(const float *scores, int64_t cells, float sign, float drift, float enough) {
  constexpr int BLOCK = 64, GROUP = ROWS / 2;  // cells, and blocks that are summed together
  float carried = 0;
  int64_t n = 0;
  for (; n + GROUP * BLOCK <= cells; n += GROUP * BLOCK) {
    Rows sums[ROWS];  // each block's rises and then its falls
    for (int block = 0; block < GROUP; block++) {
      Rows up = {}, down = {};
      for (int i = 0; i < BLOCK; i += 2 * ROWS) {
        const Rows score = sign * *(const Rows *)(scores + n + block * BLOCK + i) - drift;
        up += score > 0 ? score : Rows{}, down += score < 0 ? score : Rows{};
      }
      sums[2 * block] = up, sums[2 * block + 1] = down;
    }
    const Rows halves = totals(sums), whole = halves + swapped(halves);
    for (int block = 0; block < GROUP; block++) {
      const float rise = whole[4 * block], left = carried + whole[4 * block + 2];
      if (carried + rise > enough) return false;
      carried = rise + (left > 0 ? left : 0);
    }
  }
  for (; n < cells; n++) carried += sign * scores[n] > drift ? sign * scores[n] - drift : 0;
  return carried <= enough;
}

// Marks each stretch over which `sign` times the scores, less `drift` a cell, sums to over `enough`.
// No cell adds more than `most`, and one whose score is NaN adds nothing.
// A stretch ends at its highest sum, once the sum has fallen from there by `enough`, or to zero.
extern "C" void mark(const float *scores, int64_t cells, float sign, float drift, float enough,
                     float most, bool *marked) {
  if (is_calm(scores, cells, sign, drift, enough)) return;
  for (int64_t first = 0; first < cells; first++) {
    if (!(sign * scores[first] > drift)) continue;
    double sum = 0, peak = 0;
    int64_t last = first;
    for (int64_t n = first; n < cells && sum >= 0 && sum >= peak - enough; n++) {
      const float score = sign * scores[n] - drift;
      if (score != score) continue;
      sum += score < most ? score : most;
      if (sum > peak) peak = sum, last = n;
    }
    if (peak > enough)
      for (int64_t n = first; n <= last; n++) marked[n] = true;
    first = last;
  }
}
