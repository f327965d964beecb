// How forward_backward.cpp holds the probability of some paths. Adding two scores puts paths end
// to end, and `combine` puts them side by side. A metric is minus the logarithm of a probability.
//
// Many scores combine faster at once: `align` makes them alike, and `sum` then adds them.
#ifndef RSSE_SCORES_H
#define RSSE_SCORES_H

#include "metric.h"

#ifndef SPECIALISED
#define TRUE_SUMS 1  // BCJR, and not max-log
constexpr int NARROW = 1;
#endif

constexpr Lane NEVER = __builtin_inf();

#if !TRUE_SUMS

// Max-log: only the best path counts.
struct Score {
  Metric cost;
};

INLINE Score score_of(Metric metric) { return {metric}; }
INLINE Metric metric_of(Score score) { return score.cost; }
INLINE Score operator+(Score a, Score b) { return {a.cost + b.cost}; }
INLINE Score combine(Score a, Score b) { return {lesser(a.cost, b.cost)}; }
INLINE Word likelier(Score a, Score b) { return a.cost < b.cost; }
INLINE Score pick(Word where, Score a, Score b) { return {where ? a.cost : b.cost}; }
INLINE Score tidied(Score score) { return score; }

INLINE Score by_bit(Word word, WordLane bit, Score set, Score clear) {
  return {by_bit(word, bit, set.cost, clear.cost)};
}

template <int COUNT>
INLINE void signed_costs(const Metric *metrics, Score *scores) {
  signed_costs<COUNT>(metrics, &scores->cost);
}

template <bool LIFTED>
INLINE void align(Score *, int) {}
INLINE Score sum(Score a, Score b) { return combine(a, b); }
INLINE Word greater(Score a, Score b) { return likelier(a, b); }

template <int OPEN>
INLINE Score look_up(const TableOf<Score> &table, int window, Word history) {
  return {look_up<OPEN>((const Table &)table, window, history)};
}

#else

// True sums: the probability is factor / 2^cost, with a whole cost and a factor near 1. That is a
// float whose exponent cannot overflow at any SNR, and it sums without exp or log. Those two
// serve only to convert, and are series here, because the C library's differ between machines.
//
// Scaling by a power of two rounds nothing, so where a score is tidied or aligned changes no LLR.
struct Score {
  Metric cost, factor;
};

constexpr bool SINGLE = sizeof(Lane) == 4;
constexpr int MANTISSA = SINGLE ? 23 : 52, BIAS = SINGLE ? 127 : 1023;
constexpr Lane LN2 = 0.6931471805599453;
constexpr Lane ROUNDER = int64_t(3) << (MANTISSA - 1);  // adding it rounds into the lowest bits
constexpr Lane NEGLIGIBLE = BIAS - 17;                  // halvings, which leave a normal number

// A metric is NARROW if the range of `of_branch` is small enough for plain factors, with no cost.
// Then a group's scores are aligned once, and not for each state. To use the whole range of the
// exponent, they are lifted by so many doublings, and so are those factors.
constexpr Lane SCORE_LIFT = SINGLE ? 80 : 700, BRANCH_LIFT = SINGLE ? 30 : 300;

#define FLOAT_ASM(NAME, OPERANDS, ...)                        \
  if constexpr (SINGLE) asm(NAME "ps " OPERANDS __VA_ARGS__); \
  else asm(NAME "pd " OPERANDS __VA_ARGS__)

// Both take a NaN, such as the gap between two unreachable paths, to the limit.
#ifdef __AVX2__  // with a constant limit, GCC would compare and blend

INLINE Metric at_most(Metric x, Lane limit) {
  FLOAT_ASM("vmin", "%2, %1, %0", : "=v"(x) : "v"(x), "v"(limit - Metric{}));
  return x;
}

INLINE Metric at_least(Metric x, Lane limit) {
  FLOAT_ASM("vmax", "%2, %1, %0", : "=v"(x) : "v"(x), "v"(limit - Metric{}));
  return x;
}

#else

INLINE Metric at_most(Metric x, Lane limit) { return x < limit ? x : limit - Metric{}; }
INLINE Metric at_least(Metric x, Lane limit) { return x > limit ? x : limit - Metric{}; }

#endif

INLINE Metric within(Metric x, Lane limit) { return at_least(at_most(x, limit), -limit); }

#if defined(__AVX512BW__)

INLINE Metric doubled(Metric factor, Metric times) {
  Metric out;
  FLOAT_ASM("vscalef", "%2, %1, %0", : "=v"(out) : "v"(factor), "v"(times));
  return out;
}

// Brings the factor back to between 1 and 2.
INLINE Score tidied(Score score) {
  Metric exponent, mantissa;
  FLOAT_ASM("vgetexp", "%1, %0", : "=v"(exponent) : "v"(score.factor));
  FLOAT_ASM("vgetmant", "$0, %1, %0", : "=v"(mantissa) : "v"(score.factor));
  return {score.cost - exponent, mantissa};
}

#else

INLINE Metric doubled(Metric factor, Metric times) {
  return (Metric)((Unsigned)factor + ((Unsigned)(times + ROUNDER) << MANTISSA));
}

INLINE Score tidied(Score score) {
  const Word bits = (Word)score.factor, exponent = (Word)((Unsigned)bits >> MANTISSA);
  const Metric doublings = (Metric)((Word)(ROUNDER - Metric{}) | exponent) - (ROUNDER + BIAS);
  const Word mantissa = bits & ((WordLane(1) << MANTISSA) - 1);
  return {score.cost - doublings, (Metric)(mantissa | WordLane(BIAS) << MANTISSA)};
}

#endif

// Replaces each of COUNT values by its power series. Side by side, none waits for its own products.
template <double TERM(int), int LAST, int COUNT>
INLINE void series(Metric *x) {
  Metric sums[COUNT];
  UNROLLED for (Metric &sum : sums) sum = Lane(TERM(LAST)) - Metric{};
  UNROLLED for (int power = LAST - 1; power >= 0; power--)
    UNROLLED for (int i = 0; i < COUNT; i++) sums[i] = Lane(TERM(power)) + x[i] * sums[i];
  UNROLLED for (int i = 0; i < COUNT; i++) x[i] = sums[i];
}

METHOD constexpr double exp_term(int n) {
  double term = 1;
  for (int i = 2; i <= n; i++) term /= i;
  return term;
}

METHOD constexpr double log_term(int n) { return 2. / (2 * n + 1); }

// Gives the scores of COUNT metrics, each followed by that of its negative.
template <int COUNT>
INLINE void signed_costs(const Metric *metrics, Score *scores) {
  Metric rests[2 * COUNT];
  UNROLLED for (int i = 0; i < COUNT; i++) {
    const Metric cost = (metrics[i] * (1 / LN2) + ROUNDER) - ROUNDER;
    const Metric rest = within(cost * LN2 - metrics[i], 0.5);  // more is a huge metric's rounding
    scores[2 * i].cost = cost, scores[2 * i + 1].cost = -cost;
    rests[2 * i] = rest, rests[2 * i + 1] = -rest;
  }
  series<exp_term, SINGLE ? 6 : 12, 2 * COUNT>(rests);
  UNROLLED for (int i = 0; i < 2 * COUNT; i++) scores[i].factor = rests[i];
}

INLINE Score score_of(Metric metric) {
  Score both[2];
  signed_costs<1>(&metric, both);
  return {both[0].cost, both[0].factor};
}

INLINE Metric metric_of(Score score) {
  score = tidied(score);
  const Metric z = (score.factor - 1) / (score.factor + 1);
  Metric even = z * z;
  series<log_term, SINGLE ? 5 : 14, 1>(&even);
  return score.cost * LN2 - z * even;
}

INLINE Score operator+(Score a, Score b) { return {a.cost + b.cost, a.factor * b.factor}; }

INLINE Score pick(Word where, Score a, Score b) {
  return {where ? a.cost : b.cost, where ? a.factor : b.factor};
}

INLINE Score by_bit(Word word, WordLane bit, Score set, Score clear) {
  return {by_bit(word, bit, set.cost, clear.cost), by_bit(word, bit, set.factor, clear.factor)};
}

// Gives scores one cost. If they are LIFTED, each is still to take one NARROW branch.
template <bool LIFTED>
INLINE void align(Score *scores, int count) {
  Metric least = scores[0].cost;
  UNROLLED for (int i = 1; i < count; i++) least = lesser(least, scores[i].cost);
  const Metric cost = LIFTED ? least + (SCORE_LIFT + BRANCH_LIFT) : least;
  UNROLLED for (int i = 0; i < count; i++) {
    const Metric gap = least - scores[i].cost, times = LIFTED ? gap + SCORE_LIFT : gap;
    scores[i] = {cost, doubled(scores[i].factor, at_least(times, -NEGLIGIBLE))};
  }
}

INLINE Score sum(Score a, Score b) { return {a.cost, a.factor + b.factor}; }
INLINE Word greater(Score a, Score b) { return a.factor > b.factor; }

INLINE Score combine(Score a, Score b) {
  Score both[] = {a, b};
  align<false>(both, 2);
  return sum(both[0], both[1]);
}

INLINE Word likelier(Score a, Score b) {
  return doubled(a.factor, within(b.cost - a.cost, NEGLIGIBLE)) > b.factor;
}

template <>
struct TableOf<Score> {
  Table costs, factors;

  void set(int window, double metric) {
    const auto [cost, factor] = score_of(Lane(metric) - Metric{});
    costs.set(window, cost[0]);
    factors.set(window, (NARROW ? doubled(factor, BRANCH_LIFT - cost) : factor)[0]);
  }
};

template <int OPEN>
INLINE Score look_up(const TableOf<Score> &table, int window, Word history) {
  return {NARROW ? NOTHING : look_up<OPEN>(table.costs, window, history),
          look_up<OPEN>(table.factors, window, history)};
}

#endif

// While one lives, a product that is too small for a normal number is 0. Such a product is
// negligible, and x86 processors can take a hundred times as long to give its exact value.
struct FlushToZero {
#ifdef __SSE__
  const unsigned before = __builtin_ia32_stmxcsr();
  FlushToZero() { __builtin_ia32_ldmxcsr(before | 0x8000); }
  ~FlushToZero() { __builtin_ia32_ldmxcsr(before); }
#endif
};

#endif
