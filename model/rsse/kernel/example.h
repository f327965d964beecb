// The parameters of every detector, for two states on a target of two taps. They let a file compile
// alone. In use, specialise.py gives those of the design.
#ifndef RSSE_EXAMPLE_H
#define RSSE_EXAMPLE_H

#include <stdint.h>

// A metric, a survivor's word of the same size, a tap's product, and an entry of a Table.
#ifdef FIXED_EXAMPLE
typedef int16_t Lane, WordLane, Product;
typedef uint32_t Entry;
constexpr int FIXED = 1;
#define UNREACHED 8192
#else
typedef double Lane, Product, Entry;
typedef int64_t WordLane;
constexpr int FIXED = 0;
#define UNREACHED __builtin_inf()  // the metric of a state that the start rules out
#endif

constexpr int SYMMETRIC = 1;  // the sum and the difference of the heads do not mix
constexpr int REACH = 1, PAST = 0;  // see metric.h
constexpr int WORDS = 1;            // see viterbi.h
constexpr int MEMORY = 1, STATES = 2, GROUP = 2, EXITS = 2, SHARED_BITS = ~2;
static constexpr int16_t FIRST_HISTORY[2] = {0, 2}, OPEN_BITS[2] = {1, 1};
static constexpr int16_t STATE_OF[4] = {0, 0, 1, 1}, RANKED[1] = {0}, ROWS_0[1][3] = {{0, 0, 1}};
#define FOR_EACH_SHAPE SHAPE(ROWS_0, 1, 1)

#endif
