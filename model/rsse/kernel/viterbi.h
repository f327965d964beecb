// One step of the Viterbi searches, with one frame, or one piece of a frame, in each vector lane.
//
// Fixed metrics never wrap here, which gives the golden model's choices because its bound holds.
// A survivor is WORDS words of its newest symbols, two bits each, newest lowest.
// "Time t" is after t steps.
#ifndef RSSE_VITERBI_H
#define RSSE_VITERBI_H

#include "metric.h"

// A hard detector saves every survivor's word in a snapshot, every SPAN steps. The oldest symbols
// of a word then name the state to read in the snapshot before it.
constexpr int PER_WORD = 4 * sizeof(Lane), SPAN = PER_WORD - MEMORY;
static_assert(REACH <= PER_WORD);

INLINE Word older(Word word, int steps) { return (Word)((Unsigned)word << 2 * steps); }
INLINE Word earlier(Word word, int steps) { return (Word)((Unsigned)word >> 2 * steps); }

INLINE void shift_in(Word symbol, Word *words) {
  UNROLLED for (int w = WORDS - 1; w > 0; w--)
    words[w] = older(words[w], 1) | earlier(words[w - 1], PER_WORD - 1);
  words[0] = older(words[0], 1) | symbol;
}

struct State {
  Metric metric;
  Word word[WORDS];

  METHOD void set(const State &other) {  // GCC would copy a whole one in halves
    metric = other.metric;
    UNROLLED for (int w = 0; w < WORDS; w++) word[w] = other.word[w];
  }
};

INLINE State better(const State &holder, const State &challenger) {
  const Word take = challenger.metric < holder.metric;
  State best;
  best.metric = lesser(holder.metric, challenger.metric);
  UNROLLED for (int w = 0; w < WORDS; w++) best.word[w] = take ? challenger.word[w] : holder.word[w];
  return best;
}

// A comparator tree over COUNT states from FIRST. The earlier one wins a tie.
template <int FIRST, int COUNT, class Entry>
INLINE State first_least(const Entry &entry) {
  if constexpr (COUNT == 1) {
    State alone;
    alone.set(entry(Index<FIRST>()));
    return alone;
  } else {
    const State holder = first_least<FIRST, COUNT / 2>(entry);
    return better(holder, first_least<FIRST + COUNT / 2, COUNT - COUNT / 2>(entry));
  }
}

// The states as callers see them.
struct Mark {
  Lane metric[STATES][FRAMES];
  WordLane word[WORDS][STATES][FRAMES];
  Lane past[PAST][FRAMES];

  void load(int lane, State *states, Metric *own_past) const {
    ROLLED for (int s = 0; s < STATES; s++) {
      ::load(metric[s], lane, states[s].metric);
      for (int w = 0; w < WORDS; w++) ::load(word[w][s], lane, states[s].word[w]);
    }
    for (int i = 0; i < PAST; i++) ::load(past[i], lane, own_past[i]);
  }

  // Only differences of metrics count, so equal states must look equal: `less` comes off them all.
  void save(const State *states, Metric less, const Metric *own_past, int lane) {
    ROLLED for (int s = 0; s < STATES; s++) {
      ::save(states[s].metric - less, lane, metric[s]);
      for (int w = 0; w < WORDS; w++) ::save(states[s].word[w], lane, word[w][s]);
    }
    for (int i = 0; i < PAST; i++) ::save(own_past[i], lane, past[i]);
  }

  void start(bool free_start) {
    *this = {};
    ROLLED for (int s = 0; s < STATES; s++)
      for (int f = 0; f < FRAMES; f++)
        metric[s][f] = s == 0 || free_start ? 0 : UNREACHED, word[0][s][f] = FIRST_HISTORY[s];
  }
};

// An exit from a state carries one symbol, or is a parallel pair: two that differ in their sign.
constexpr int lowest_symbol(int exit) { return EXITS == 4 || exit == 0 ? exit : exit + 1; }
constexpr bool is_pair(int exit) { return EXITS == 2 || (EXITS == 3 && exit == 0); }

// With four exits, every branch into a state carries the same symbol. That symbol, and its part of
// the metric, then join only the winner.
constexpr bool LATE = EXITS == 4;

struct Branch {
  State path;
  Metric lead;  // of a pair: the positive symbol's metric less the negative one's
};

// Returns the branch that leaves a state by `exit`. `shared` is the state's metric and `of_state`.
template <int OPEN>
INLINE Branch leave(const Step<Metric> &step, const State &source, Metric shared, int first,
                    int exit) {
#ifdef REFERENCE  // it compares a pair's whole sums, which may round to a tie
  const Metric before = shared, after = NOTHING;
#else
  const Metric before = NOTHING, after = shared;
#endif
  auto cost = LAMBDA(int x) {
    const Metric own = before + step.of_branch<OPEN>(4 * first + x, source.word[0]);
    return LATE ? own : own + step.of_symbol(x);
  };

  const int x = lowest_symbol(exit);
  Branch branch;
  State &path = branch.path;
  path.set(source);
  if (!LATE) shift_in(WordLane(x) - Word{}, path.word);
  Metric own = cost(x);
  if (is_pair(exit)) {
    const Metric other = cost(x + 1);
    path.word[0] = other < own ? path.word[0] | 1 : path.word[0];
    branch.lead = other - own, own = lesser(own, other);
  }
  path.metric = after + own;
  return branch;
}

// The GROUP states that differ only in their newest symbol have the same sources. A row is the
// first of those states, then the sources, whose open bits are OPEN. `watch(x, i, branch)` is shown
// each branch into each state, in the order of `Wiring.incoming`.
constexpr int EACH = EXITS / GROUP;  // branches from one source into one state

template <int... OPEN, class Watch>
INLINE void advance_group(const Step<Metric> &step, const State *from, State *to,
                          const int16_t *row, const Watch &watch) {
  constexpr int SOURCES = sizeof...(OPEN);
  State sources[SOURCES];
  Metric shared[SOURCES];
  for_each<SOURCES>(LAMBDA(auto k) {
    const int first = FIRST_HISTORY[row[1 + k]], sibling = FIRST_HISTORY[row[1]];
    State &source = sources[k];
    source.set(from[row[1 + k]]);
    shared[k] = source.metric + step.of_state<NTH<k, OPEN...>>(first, sibling, source.word[0]);
  });

  UNROLLED for (int x = 0; x < GROUP; x++) {
    State best = first_least<0, SOURCES * EACH>(LAMBDA(auto i) {
      constexpr int k = i / EACH;
      const int first = FIRST_HISTORY[row[1 + k]];
      const Branch branch = leave<NTH<k, OPEN...>>(step, sources[k], shared[k], first, x + i % EACH);
      watch(x, i, branch);
      return branch.path;
    });
    if (LATE) best.metric += step.of_symbol(x), shift_in(WordLane(x) - Word{}, best.word);
    to[row[0] + x].set(best);
  }
  // Or the compiler would interleave the groups, and spill the whole trellis.
  asm volatile("" ::: "memory");
}

// Unrolled, every address is a constant. The largest trellises stay loops.
[[maybe_unused]] APART static void advance(const Step<Metric> &given, const State *from, State *to) {
  const Step<Metric> step = given;
#define SHAPE(ROWS, ...)          \
  UNROLLED for (auto &row : ROWS) \
    advance_group<__VA_ARGS__>(step, from, to, row, [](int, int, const Branch &) {});
  FOR_EACH_SHAPE
#undef SHAPE
}

// A tie goes to the first state in the order of `Wiring.ranked`.
INLINE State best_of(const State *states) {
  State best;
  ROLLED for (int x = 0; x < GROUP; x++) {  // RANKED lists the states whose newest subset is 0
    const State finalist = first_least<0, STATES / GROUP>(
        LAMBDA(int i) -> const State & { return states[RANKED[i] + x]; });
    best.set(x ? better(best, finalist) : finalist);
  }
  return best;
}

#endif
