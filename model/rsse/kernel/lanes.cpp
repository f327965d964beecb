// The hard detectors in the linear form: the steps of viterbi.h, and the decisions from them.
//
// A float run follows the best survivor back from the frame's end. A fixed run must give what the
// hardware gives: at every step, the symbol at the decision depth on that step's best survivor.
// So it follows one survivor back from the end of each CHUNK, and notes each step's best word.
// Nearly always that word has already met the survivor. Where it has not, it is followed alone.
#include "viterbi.h"

#ifndef SPECIALISED
constexpr int MOST_DEPTH = 256;
#endif

constexpr int CHUNK = 256;  // symbols, few enough for their snapshots to stay in the cache
constexpr int RING = CHUNK + MOST_DEPTH;

struct Workspace {
  State states[2][STATES + 1];  // the spare one keeps the two copies from sharing cache sets
  BranchMetric<Metric> metric;
  Metric past[PAST];
  Word best[RING], followed[RING];  // fixed: by time, the words of those two survivors
  Mark start;                       // serves `detect`
  Word snapshots[1][STATES];        // a ring of `snapshot_rows`
};

static int snapshot_rows(int length, int depth) {
  return (FIXED ? CHUNK + depth : length) / SPAN + 2;
}

// Returns the mask of the lanes that are not 0.
INLINE uint32_t nonzero(Word word) {
  uint32_t lanes = 0;
  ROLLED for (int l = 0; l < LANES; l++) lanes |= word[l] ? 1u << l : 0;
  return lanes;
}

// Returns, for each lane, the word of the state that holds its `history`.
INLINE Word gathered(const Word *words, Word history) {
  Word found{};
  if constexpr (STATES <= 2 * LANES) {
    UNROLLED for (int s = 0; s < STATES; s++) found = is_in(s, history) ? words[s] : found;
  } else {
#pragma GCC unroll 8
    for (int l = 0; l < LANES; l++) found[l] = words[STATE_OF[history[l]]][l];
  }
  return found;
}

// One vector's lanes of a batch.
struct Run {
  Workspace &work;
  const Samples *samples;
  const int length, depth, rows;
  Symbols *decided;
  int lane = 0;

  Run(const Channel *channel, uint8_t *workspace, const Samples *samples, int length, Symbols *decided)
      : work(aligned<Workspace>(workspace)), samples(samples), length(length),
        depth(channel->depth), rows(snapshot_rows(length, depth)), decided(decided) {
    work.metric.prepare(*channel);
  }

  State *states(int time) const { return work.states[time & 1]; }
  Word *snapshot(int time) const { return &work.snapshots[0][0] + time / SPAN % rows * STATES; }

  void take_snapshot(int time) const {
    Word *saved = snapshot(time);
    for (int s = 0; s < STATES; s++) saved[s] = states(time)[s].word[0];
  }

  // Takes the step that ends at `time`. Those past the frame's end are the flush.
  METHOD void step_to(int time) const {
    const int n = time - 1;
    Step<Metric> step;
    if (n < length) work.metric.read(samples[n], lane, work.past, step);
    else work.metric.flush(step);
    step.lower(states(n)[0].metric);  // keeps the metrics small
    advance(step, states(n), states(time));
    if (time % SPAN == 0) take_snapshot(time);
  }

  // Follows the best survivor from `time` back, and decides the symbols from `first` to `last`.
  void follow_best(int time, int first, int last) const {
    for (Word word = best_of(states(time)).word[0]; time > first;) {
      const int then = (time - 1) / SPAN * SPAN;
      const Word before = gathered(snapshot(then), earlier(word, time - then) & HISTORY_BITS);
      for (; time > then && time > first; time--, word = earlier(word, 1)) {
        if (FIXED) work.followed[time % RING] = older(before, time - then) | word;
        if (time <= last) save_bytes(word & 3, lane, decided[time - 1].frame);
      }
      word = before;
    }
  }

  // Decides symbol `n` of lane `l` from its own best survivor, unless that meets the followed one.
  void follow_alone(int n, int l) const {
    int time = n + depth;
    UnsignedLane word = work.best[time % RING][l];
    while (time - n > PER_WORD) {
      const int then = (time - 1) / SPAN * SPAN;
      word = snapshot(then)[STATE_OF[word >> 2 * (time - then) & HISTORY_BITS]][l];
      time = then;
      if (word == UnsignedLane(work.followed[time % RING][l])) return;
    }
    decided[n].frame[lane + l] = word >> 2 * (time - n - 1) & 3;
  }

  // Two words that share their MEMORY oldest symbols come from one survivor.
  void correct(int n) const {
    const int at = (n + depth) % RING, lag = depth - 1 < SPAN ? depth - 1 : SPAN;
    const Word apart = earlier(work.best[at] ^ work.followed[at], lag);
    for (uint32_t lanes = nonzero(apart); lanes; lanes &= lanes - 1)
      follow_alone(n, __builtin_ctz(lanes));
  }

  void decide(const Mark &start, int wanted, Mark *end) const {
    start.load(lane, states(0), work.past);
    take_snapshot(0);
    for (int first = 0, last, time = 0; first < wanted; first = last) {
      last = FIXED && first + CHUNK < wanted ? first + CHUNK : wanted;
      while (time < (FIXED ? last + depth - 1 : length)) {
        step_to(++time);
        if (FIXED) work.best[time % RING] = best_of(states(time)).word[0];
        if (end && time == wanted)
          end->save(states(time), states(time)[0].metric, work.past, lane);
      }
      follow_best(time, first, last);
      for (int n = first; FIXED && n < last; n++) correct(n);
    }
  }
};

extern "C" void start(bool free_start, Mark *mark) { mark->start(free_start); }

extern "C" int64_t workspace_bytes(int length) {
  return 64 + sizeof(Workspace) + snapshot_rows(length, MOST_DEPTH) * STATES * sizeof(Word);
}

// Runs at least the lanes that are set in `lanes`, from `starts`. Decides their first `wanted`
// symbols, and leaves the states that follow those in `ends`, unless that is null.
extern "C" APART void decide(const Channel *channel, uint8_t *workspace, const Samples *samples,
                             int length, int wanted, uint32_t lanes, const Mark *starts, Mark *ends,
                             Symbols *decided) {
  for (Run run(channel, workspace, samples, length, decided); run.lane < FRAMES; run.lane += LANES)
    if (any_of(lanes, run.lane)) run.decide(*starts, wanted, ends);
}

extern "C" void detect(const Channel *channel, uint8_t *workspace, const Samples *samples, int length,
                       int wanted, Symbols *decided, Samples *) {
  Mark *mark = &aligned<Workspace>(workspace).start;
  mark->start(channel->free_start);
  decide(channel, workspace, samples, length, wanted, ~0u, mark, nullptr, decided);
}
