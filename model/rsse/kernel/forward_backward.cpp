// The twin of floating/forward_backward.py, with one frame, or one piece of a frame, in each lane.
//
// The forward pass leaves a mark every SEGMENT steps. The backward pass repeats it from each mark
// in turn, so that what it needs of each step stays in the cache however long the frame is.
#include "scores.h"

#ifndef SPECIALISED
typedef float Sample;  // and LLR
constexpr int SEGMENT = 64;
#endif

constexpr WordLane SURVIVORS = WordLane(1) << 2 * REACH;  // that the metric tells apart
constexpr bool FEEDBACK = STATES < SURVIVORS;
constexpr int GROUPS = STATES / GROUP;
constexpr int UNROLL = TRUE_SUMS && !NARROW ? 1 : 16;  // groups

struct Pairs {
  Sample a[FRAMES], b[FRAMES];
};

// The arrays that callers see hold all FRAMES lanes, whatever the vector width.
typedef Lane Metrics[STATES][FRAMES];

struct Mark {
  Metrics metric;
  WordLane history[STATES][FRAMES];
  Lane past[PAST][FRAMES];
};

struct Column {
  Score score[STATES + 1];  // the spare one keeps copies from sharing cache sets
  Word history[STATES];
};

// What the priors hold against each [track][bit]: nothing, if it is the likelier.
struct Belief {
  Score against[2][2];

  METHOD void read(const Pairs *priors, int lane) {
    for (int track = 0; track < 2; track++) {
      Metric prior{};
      if (priors)
        for (int l = 0; l < LANES; l++) prior[l] = (track ? priors->b : priors->a)[lane + l];
      const Score none = score_of(Metric{}), all = priors ? score_of(-lesser(prior, -prior)) : none;
      against[track][0] = pick(prior > 0, all, none);
      against[track][1] = pick(prior > 0, none, all);
    }
  }
};

// All paths into a group by each symbol, less `Newest`. The trace fills the second-level cache, so
// a cost that they share is held once.
constexpr bool ONE_COST = NARROW && GROUP == 4;

struct Entering {
#if TRUE_SUMS
  Metric cost[ONE_COST ? 1 : 4], factor[4];
  METHOD Score get(int x) const { return {cost[ONE_COST ? 0 : x], factor[x]}; }
  METHOD void set(int x, Score all) { cost[ONE_COST ? 0 : x] = all.cost, factor[x] = all.factor; }
#else
  Score score[4];
  METHOD Score get(int x) const { return score[x]; }
  METHOD void set(int x, Score all) { score[x] = all; }
#endif
};

// What the forward pass leaves of one step.
struct Trace {
  Step<Score> step;
  Belief belief;
  Entering entering[GROUPS];
  Word history[FEEDBACK ? STATES : 1];
};

// Each symbol's own part of the metric and its priors, `less` what keeps the costs small.
struct Newest {
  Score of[4];

  METHOD Newest(const Trace &trace, Metric less) {
    const auto &[a, b] = trace.belief.against;
    UNROLLED for (int x = 0; x < 4; x++) {
      Score own = trace.step.of_symbol(x);
      own.cost -= less;
      of[x] = own + (a[x & 1] + b[(x ^ x >> 1) & 1]);
    }
  }
};

// All paths by each symbol, a group at a time. True sums are faster if they wait for the last.
struct Through {
  static constexpr int KEPT = TRUE_SUMS ? GROUPS : 1;
  Score kept[4][KEPT];

  METHOD void add(int symbol, int place, Score paths) {
    if (place < KEPT) kept[symbol][place] = paths;
    else kept[symbol][0] = combine(kept[symbol][0], paths);
  }

  METHOD Score total(int symbol) const {
    Score scores[KEPT];
    UNROLLED for (int i = 0; i < KEPT; i++) scores[i] = kept[symbol][i];
    align<false>(scores, KEPT);
    UNROLLED for (int i = 1; i < KEPT; i++) scores[0] = sum(scores[0], scores[i]);
    return scores[0];
  }
};

struct Workspace {
  Column columns[2];
  BranchMetric<Score> metric;
  Trace trace[SEGMENT];
  Through through;
  // The rest serves `detect`.
  Pairs llrs[SEGMENT];
  Metrics onward;
  Mark marks[1];  // as many as the frame needs
};

// The branches out of one of a group's sources, whose open bits are OPEN. A row is the first state
// of the group, then its sources.
template <int OPEN>
struct Exits {
  const Step<Score> &step;
  const int first, sibling;
  const Word survivor;

  METHOD Exits(const Step<Score> &step, const Word *histories, const int16_t *row, int source)
      : step(step), first(FIRST_HISTORY[row[1 + source]]), sibling(FIRST_HISTORY[row[1]]),
        survivor(FEEDBACK ? histories[row[1 + source]] : Word{}) {}

  METHOD Score shared() const { return step.of_state<OPEN>(first, sibling, survivor); }
  METHOD Score own(int symbol) const { return step.of_branch<OPEN>(4 * first + symbol, survivor); }
};

// Some branches into one state: all of them together, and the best one, which its survivor takes.
struct Branches {
  Score all, best;
  Word history;

  template <bool ALIGNED>
  METHOD void join(const Branches &other) {
    const Word take = ALIGNED ? greater(other.best, best) : likelier(other.best, best);
    all = ALIGNED ? sum(all, other.all) : combine(all, other.all);
    best = TRUE_SUMS ? pick(take, other.best, best) : all;
    history = take ? other.history : history;
  }
};

// The group's sources have the open bits OPEN. Returns its least cost.
template <int... OPEN>
INLINE Metric forward_group(const Newest &newest, const Column &from, Column &to, Trace &trace,
                            const int16_t *row) {
  constexpr int SOURCES = sizeof...(OPEN);
  auto exits = LAMBDA(auto k) { return Exits<NTH<k, OPEN...>>(trace.step, from.history, row, k); };
  Score sources[SOURCES];
  for_each<SOURCES>(LAMBDA(auto k) { sources[k] = from.score[row[1 + k]] + exits(k).shared(); });
  if (NARROW) align<true>(sources, SOURCES);

  Branches into[GROUP];
  UNROLLED for (int x = 0; x < 4; x++) {
    Score paths[SOURCES];
    for_each<SOURCES>(LAMBDA(auto k) { paths[k] = sources[k] + exits(k).own(x); });
    if (!NARROW) align<false>(paths, SOURCES);
    Branches older{paths[0], paths[0], from.history[row[1]]};
    UNROLLED for (int k = 1; k < SOURCES; k++)
      older.join<true>({paths[k], paths[k], from.history[row[1 + k]]});
    // Symbols that share a state are combined, for which their factors must be near 1.
    if (NARROW && !ONE_COST) older.all = tidied(older.all), older.best = tidied(older.best);

    trace.entering[row[0] / GROUP].set(x, older.all);
    const Branches branches{older.all + newest.of[x], older.best + newest.of[x],
                            (older.history << 2 | x) & (SURVIVORS - 1)};
    const int subset = STATE_OF[x];
    if (x == 0 || subset != STATE_OF[x - 1]) into[subset] = branches;
    else into[subset].template join<false>(branches);
  }

  Metric least;
  UNROLLED for (int j = 0; j < GROUP; j++) {
    const Score score = to.score[row[0] + j] = tidied(into[j].all);
    least = j ? lesser(least, score.cost) : score.cost;
    if (FEEDBACK) to.history[row[0] + j] = into[j].history;
  }
  return least;
}

template <int... OPEN>
INLINE void backward_group(const Newest &newest, const Trace &trace, const Score *later,
                           Score *earlier, Through &through, int place, const int16_t *row) {
  Score onward[4];
  UNROLLED for (int x = 0; x < 4; x++) {
    const Score after = later[row[0] + STATE_OF[x]];
    const Score paths = trace.entering[row[0] / GROUP].get(x) + after;
    through.add(x, place, ONE_COST ? tidied(paths) : paths);
    onward[x] = after + newest.of[x];
  }
  if (NARROW) align<true>(onward, 4);

  for_each<sizeof...(OPEN)>(LAMBDA(auto k) {
    const Exits<NTH<k, OPEN...>> exits(trace.step, trace.history, row, k);
    Score paths[4];
    UNROLLED for (int x = 0; x < 4; x++) paths[x] = exits.own(x) + onward[x];
    if (!NARROW) align<false>(paths, 4);
    const Score all = sum(sum(paths[0], paths[1]), sum(paths[2], paths[3]));
    earlier[row[1 + k]] = tidied(exits.shared() + all);
  });
}

// The barrier after each group stops the compiler from interleaving them, and spilling.
#define SHAPE(ROWS, ...)                                \
  _Pragma("GCC unroll UNROLL") for (auto &row : ROWS) { \
    EACH_GROUP(__VA_ARGS__);                            \
    asm volatile("" ::: "memory");                      \
  }

// Returns the least cost of `to`, which the next step takes off as `less`.
APART static Metric forward_step(const Column &from, Column &to, Trace &trace, Metric less) {
  const Newest newest(trace, less);
  Metric least = NEVER - Metric{};
#define EACH_GROUP(...) \
  least = lesser(least, forward_group<__VA_ARGS__>(newest, from, to, trace, row))
  FOR_EACH_SHAPE
#undef EACH_GROUP
  return least;
}

// Gives the step's LLRs too, `a` and `b`.
APART static void backward_step(const Trace &trace, const Score *later, Score *earlier,
                                Through &spare, Metric &a, Metric &b) {
  const Newest newest(trace, later[0].cost);
  Through in_registers, &through = TRUE_SUMS ? spare : in_registers;
  int place = 0;
#define EACH_GROUP(...) \
  backward_group<__VA_ARGS__>(newest, trace, later, earlier, through, place++, row)
  FOR_EACH_SHAPE

  Score by_symbol[4];
  UNROLLED for (int x = 0; x < 4; x++) by_symbol[x] = through.total(x) + trace.step.of_symbol(x);
  // Each bit's LLR leaves out its own prior.
  auto bit = LAMBDA(int other_track, int if_minus, int if_plus) {
    const Score *other = trace.belief.against[other_track];
    return metric_of(combine(by_symbol[if_minus] + other[0], by_symbol[if_plus] + other[1]));
  };
  a = bit(1, 0, 2) - bit(1, 3, 1), b = bit(0, 0, 3) - bit(0, 2, 1);
}

// The lane that holds the last piece of a cut frame, and that piece's length before its padding.
struct FrameEnd {
  int lane, length;
};

// One vector's lanes of a batch.
struct Run {
  Workspace &work;
  const Pairs *samples, *priors;
  int lane = 0;
  const FlushToZero flush{};

  Run(const Channel *channel, uint8_t *workspace, const Pairs *samples, const Pairs *priors)
      : work(aligned<Workspace>(workspace)), samples(samples), priors(priors) {
    work.metric.prepare(*channel);
  }

  Score load(const Lane *metrics) const {
    Metric metric;
    ::load(metrics, lane, metric);
    return score_of(metric);
  }

  // Only differences count, so equal states must look equal: the best gets a metric of 0.
  void save(const Score *scores, Metrics &metrics) const {
    Score best = scores[0];
    ROLLED for (int s = 1; s < STATES; s++)
      best = pick(likelier(scores[s], best), scores[s], best);
    ROLLED for (int s = 0; s < STATES; s++)
      ::save(metric_of(scores[s]) - metric_of(best), lane, metrics[s]);
  }

  // Runs the steps from `begin` to `end`. Fills the `next` mark or, if that is null, the trace.
  APART void forward(int begin, int end, const Mark &mark, Mark *next) const {
    Column *from = work.columns, *to = from + 1;
    ROLLED for (int s = 0; s < STATES; s++)
      from->score[s] = load(mark.metric[s]), ::load(mark.history[s], lane, from->history[s]);
    Metric past[PAST], least{};
    for (int i = 0; i < PAST; i++) ::load(mark.past[i], lane, past[i]);
    for (int n = begin; n < end; n++) {
      Trace &trace = work.trace[next ? 0 : n - begin];
      work.metric.read(samples[n], lane, past, trace.step);
      trace.belief.read(priors ? priors + n : nullptr, lane);
      if (FEEDBACK && !next) __builtin_memcpy(trace.history, from->history, sizeof trace.history);
      least = forward_step(*from, *to, trace, least);
      Column *const done = to;
      to = from, from = done;
    }
    if (!next) return;
    save(from->score, next->metric);
    for (int s = 0; FEEDBACK && s < STATES; s++) ::save(from->history[s], lane, next->history[s]);
    for (int i = 0; i < PAST; i++) ::save(past[i], lane, next->past[i]);
  }

  // Takes `metrics` from `end` back to `begin`, along the trace.
  APART void backward(int begin, int end, FrameEnd frame_end, Metrics &metrics,
                                          Pairs *llrs) const {
    Score *later = work.columns[0].score, *earlier = work.columns[1].score;
    ROLLED for (int s = 0; s < STATES; s++) later[s] = load(metrics[s]);
    for (int n = end - 1; n >= begin; n--) {
      if (n + 1 == frame_end.length && frame_end.lane / LANES == lane / LANES) {
        Word ended{};
        ended[frame_end.lane % LANES] = -1;
        ROLLED for (int s = 0; s < STATES; s++)
          later[s] = pick(ended, score_of(Metric{}), later[s]);
      }
      Metric a, b;
      backward_step(work.trace[n - begin], later, earlier, work.through, a, b);
      Score *const done = earlier;
      earlier = later, later = done;
      Pairs &out = llrs[n - begin];
      for (int l = 0; l < LANES; l++) out.a[lane + l] = a[l], out.b[lane + l] = b[l];
    }
    save(later, metrics);
  }
};

// For the pieces of one frame, whose `length` is whole segments. Each runs at least the lanes
// that are set in `lanes`. This one goes from the first mark and fills the others.
extern "C" void forward(const Channel *channel, uint8_t *workspace, const Pairs *samples,
                        const Pairs *priors, int length, uint32_t lanes, Mark *marks) {
  for (Run run(channel, workspace, samples, priors); run.lane < FRAMES; run.lane += LANES)
    for (int n = 0; any_of(lanes, run.lane) && n < length; n += SEGMENT)
      run.forward(n, n + SEGMENT, marks[n / SEGMENT], marks + n / SEGMENT + 1);
}

// Goes from the metrics `after` the pieces to those `before` them, and gives the LLRs.
extern "C" void backward(const Channel *channel, uint8_t *workspace, const Pairs *samples,
                         const Pairs *priors, int length, uint32_t lanes, const Mark *marks,
                         int last_lane, int last_length, const Metrics *after, Metrics *before,
                         Pairs *llrs) {
  for (Run run(channel, workspace, samples, priors); run.lane < FRAMES; run.lane += LANES) {
    if (!any_of(lanes, run.lane)) continue;
    ROLLED for (int s = 0; s < STATES; s++)
      __builtin_memcpy((*before)[s] + run.lane, (*after)[s] + run.lane, BYTES);
    for (int n = length - SEGMENT; n >= 0; n -= SEGMENT) {
      run.forward(n, n + SEGMENT, marks[n / SEGMENT], nullptr);
      run.backward(n, n + SEGMENT, {last_lane, last_length}, *before, llrs + n);
    }
  }
}

extern "C" int64_t workspace_bytes(int length) {
  return 64 + sizeof(Workspace) + length / SEGMENT * sizeof(Mark);
}

extern "C" void detect(const Channel *channel, uint8_t *workspace, const Pairs *samples, int length,
                       int wanted, Symbols *decided, Pairs *llrs) {
  Run run(channel, workspace, samples, nullptr);
  Workspace &work = run.work;
  work.marks[0] = {};
  ROLLED for (int s = 0; s < STATES; s++) {
    for (int f = 0; f < FRAMES; f++) {
      work.marks[0].metric[s][f] = s == 0 || channel->free_start ? 0 : NEVER;
      work.marks[0].history[s][f] = FIRST_HISTORY[s];
      work.onward[s][f] = 0;
    }
  }
  const int last = (length - 1) / SEGMENT * SEGMENT;
  forward(channel, workspace, samples, nullptr, last, ~0u, work.marks);
  for (int begin = last; begin >= 0; begin -= SEGMENT) {
    const int end = begin == last ? length : begin + SEGMENT;
    for (run.lane = 0; run.lane < FRAMES; run.lane += LANES) {
      run.forward(begin, end, work.marks[begin / SEGMENT], nullptr);
      run.backward(begin, end, {}, work.onward, work.llrs);
    }
    for (int n = begin; n < end && n < wanted; n++) {
      const Pairs &pair = work.llrs[n - begin];
      for (int f = 0; f < FRAMES; f++)
        decided[n].frame[f] = 2 * ((pair.a[f] > 0) != (pair.b[f] > 0)) + (pair.a[f] > 0);
      if (llrs) llrs[n] = pair;
    }
  }
}
