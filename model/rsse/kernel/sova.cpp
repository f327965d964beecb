// The twin of fixed/sova.py, with one frame, or one piece of a frame, in each lane.
//
// The first step is the hard detector, which has already run. This second one repeats its
// recursion with longer survivors. Since it knows each step's decided state, it needs no delay
// memory: it keeps the branches that enter that state as they go by.
#ifndef SPECIALISED
#define FIXED_EXAMPLE
constexpr int LLR_WINDOW = 8, MOST_FAN_IN = 2, MISMATCH_PENALTY = 3;
#endif

#include "viterbi.h"

constexpr int WORD_BITS = 2 * PER_WORD;
constexpr WordLane NONE = UnsignedLane(-1) >> 1;  // the margin of a rival that does not exist

struct Settings {
  Detect *first_step;
  int64_t llr_shift, llr_bits;
  double llr_step;  // what the `llrs` of `detect` hold for a word of 1
  bool dc_null, nyquist_null;
  int16_t min_count, threshold, max_count;  // of the zero cycle's counters, less their initial value
  Channel channel;
};

struct LlrWords {
  int8_t track[2][FRAMES];
};

struct Window {
  Word decided[WORDS];
  Word reliability[2 * LLR_WINDOW];  // [lag][track]
  Word cycle_counts[2][3];           // [track][counter] of fixed/zero_cycle.py
  Word age;                          // the frame's steps, up to LLR_WINDOW - 1
  Word before_start;  // the bits of a history that are older than a known start, and so must be 0
};

constexpr int WINDOW_ROWS = sizeof(Window) / BYTES;

// All that a lane carries, as callers see it.
struct SoftMark {
  Mark search;
  WordLane window[WINDOW_ROWS][FRAMES];
};

struct Workspace {
  State states[2][STATES + 1];  // the spare one keeps the two copies from sharing cache sets
  BranchMetric<Metric> metric;
  SoftMark start;  // serves `detect`, as do the decisions and words that follow the workspace
};

// A negative difference is inverted, not negated, as in the hardware.
INLINE Word size_of(Metric difference) { return (Word)(difference ^ difference >> (WORD_BITS - 1)); }

INLINE void keep(Word where, Word from, Word &to) {
  to = where ? from : to;
#ifdef __SSE2__
  asm volatile("" : "+v"(to));  // GCC would put this off, and spill all that it needs
#endif
}

INLINE void take_where(Word where, const State &from, State &to) {
  to.metric = where ? from.metric : to.metric;
  UNROLLED for (int w = 0; w < WORDS; w++) to.word[w] = where ? from.word[w] : to.word[w];
}

// The winner of a comparator tree, and the rival that it beat in each round. A rival's `metric`
// is its margin.
constexpr int rounds(int entries) { return entries > 1 ? 1 + rounds((entries + 1) / 2) : 0; }
constexpr int ROUNDS = rounds(MOST_FAN_IN);

struct Contest {
  State winner, rivals[ROUNDS];
  Word lead;  // the winner's margin over the branch parallel to it
  Word dead;  // where the start rules the winner out

  METHOD void take(Word where, const Contest &other) {
    take_where(where, other.winner, winner);
    UNROLLED for (int r = 0; r < ROUNDS; r++) take_where(where, other.rivals[r], rivals[r]);
    lead = where ? other.lead : lead;
  }
};

constexpr int power_below(int count) { return count > 2 ? 2 * power_below((count + 1) / 2) : 1; }

// The hardware's tree over COUNT entries from FIRST. It splits at LEFT, then at powers of two.
template <int FIRST, int COUNT, int LEFT = power_below(COUNT), class Entry>
INLINE Contest play(const Entry &entry) {
  if constexpr (COUNT == 1) {
    return entry(FIRST);
  } else {
    Contest contest = play<FIRST, LEFT>(entry);
    const Contest other = play<FIRST + LEFT, COUNT - LEFT>(entry);
    const Word take = other.winner.metric < contest.winner.metric;
    State loser;
    loser.set(other.winner), take_where(take, contest.winner, loser);
    loser.metric = other.dead ? NONE - Word{} : size_of(other.winner.metric - contest.winner.metric);
    contest.take(take, other);
    contest.rivals[rounds(COUNT) - 1].set(loser);
    return contest;
  }
}

// Advances the groups of one shape. Fills `contest` in the lanes whose decided state is among them.
template <int... OPEN, class Rows>
INLINE void advance_shape(const Step<Metric> &step, const State *from, State *to, const Rows &rows,
                          const Window &window, Contest &contest) {
  constexpr int FAN_IN = sizeof...(OPEN) * EACH;
  const Word history = window.decided[0] & HISTORY_BITS, symbol = history & 3;

  // The branches into the decided state. Their symbols are still those of their sources.
  Branch entering[FAN_IN] = {};
  Word found{}, in_subset[GROUP];
  UNROLLED for (int x = 0; x < GROUP; x++) in_subset[x] = is_in(x, symbol);
  UNROLLED for (auto &row : rows) {
    const Word in_group = is_in(row[0], history ^ symbol);
    found |= in_group;
    Branch own[FAN_IN];  // those into the group's state that has the decided symbol
    advance_group<OPEN...>(step, from, to, row, LAMBDA(int x, int i, const Branch &branch) {
      auto choose = LAMBDA(Word value, Word &so_far, Word &kept) {
        so_far = x ? (in_subset[x] ? value : so_far) : value;
        if (x == GROUP - 1) keep(in_group, so_far, kept);
      };
      choose(branch.path.metric, own[i].path.metric, entering[i].path.metric);
      if (!LATE) choose(is_pair(x) ? branch.lead : Word{}, own[i].lead, entering[i].lead);
    });
  }
  // The words have a pass of their own, because the first has no registers to spare.
  UNROLLED for (auto &row : rows) {
    const Word in_group = is_in(row[0], history ^ symbol);
    UNROLLED for (int i = 0; i < FAN_IN; i++)
      UNROLLED for (int w = 0; w < WORDS; w++)
        keep(in_group, from[row[1 + i / EACH]].word[w], entering[i].path.word[w]);
  }

  const Word paired = EXITS == 3 ? symbol < 2 : WordLane(-!LATE) - Word{};
  const Contest played = play<0, FAN_IN, (FAN_IN + 1) / 2>(LAMBDA(int i) {
    const Branch &branch = entering[i];
    Contest alone;
    alone.winner.set(branch.path);
    alone.dead = (branch.path.word[0] & window.before_start) != 0;
    alone.lead = paired ? size_of(branch.lead) : NONE - Word{};
    const Word axis = EACH > 1 ? WordLane(2 * (i % EACH)) - Word{} : symbol & 2;
    shift_in(paired ? axis - (branch.lead < 0) : symbol, alone.winner.word);
    UNROLLED for (State &rival : alone.rivals) rival.set({NONE - Metric{}, {}});
    return alone;
  });
  contest.take(sizeof rows / sizeof *rows == STATES / GROUP ? ~Word{} : found, played);
}

// Of two words of symbols, the bits in which they differ: track a's, and above it track b's.
INLINE Word differing_bits(Word some, Word others) {
  const Unsigned symbols = (Unsigned)(some ^ others);
  return (Word)(symbols ^ (symbols & UnsignedLane(0x55555555)) << 1);
}

// Ages the reliabilities by a step, and lets the contest limit them if it `counts`.
INLINE void limit_reliabilities(const Settings &settings, const Contest &contest, bool counts,
                                Window &window) {
  const Word most = WordLane((1 << settings.llr_bits >> 1) - 2) - Word{};
  const int shift = settings.llr_shift < WORD_BITS ? settings.llr_shift : WORD_BITS - 1;
  auto limit = LAMBDA(Word margin) {
    return counts ? (margin == NONE ? most : margin >> shift) : most;
  };

  // The winner is nearly always the decided path. Where it is not, it disputes at no margin.
  Word limits[ROUNDS + 1], disputed[ROUNDS + 1][WORDS];
  UNROLLED for (int r = 0; r <= ROUNDS; r++) {
    const State &path = r < ROUNDS ? contest.rivals[r] : contest.winner;
    limits[r] = limit(r < ROUNDS ? path.metric : Word{});
    UNROLLED for (int w = 0; w < WORDS; w++)
      disputed[r][w] = differing_bits(path.word[w], window.decided[w]);
  }
  const Word parallel = differing_bits(contest.winner.word[0] ^ 1, window.decided[0]);

#pragma GCC unroll 64
  for (int i = 2 * LLR_WINDOW - 1; i >= 0; i--) {
    const WordLane bit = WordLane(1u << i % WORD_BITS);
    Word least = i < 2 ? most : window.reliability[i - 2];
    UNROLLED for (int r = 0; r <= ROUNDS; r++)
      least = lesser_by_bit(disputed[r][i / WORD_BITS], bit, least, limits[r]);
    if (!LATE && i < 2) least = lesser_by_bit(parallel, bit, least, limit(contest.lead));
    window.reliability[i] = least;
  }
}

// The twin of fixed/zero_cycle.py. A zero cycle erases the bit that leaves the window or, in the
// flush, all that remain.
INLINE void erase_zero_cycles(const Settings &settings, const State &winner, bool is_sample,
                              Window &window) {
  const Word zero{}, decided = window.decided[0];
  const bool both_nulls = settings.dc_null && settings.nyquist_null;
  const Word earlier_symbols = both_nulls ? earlier(decided, 2) : earlier(decided, 1);
  const Word differences = differing_bits(decided, earlier_symbols) ^ WordLane(-!settings.dc_null);

  constexpr int OLDEST = LLR_WINDOW - 1, AT = OLDEST / PER_WORD;
  const Word is_full = window.age == OLDEST;
  const Word disputes = earlier(differing_bits(winner.word[AT], window.decided[AT]), OLDEST % PER_WORD);
  const Word mismatches = differences & ~(is_full & disputes);
  window.age = is_full ? window.age : window.age + 1;

  UNROLLED for (int track = 0; track < 2; track++) {
    auto &[total, interleave, other] = window.cycle_counts[track];
    const Word larger = interleave > other ? interleave : other;
    const Word erased = (total > larger ? total : larger) >= WordLane(settings.threshold);
    if (!is_sample) {
      ROLLED for (int i = track; i < 2 * LLR_WINDOW; i += 2) window.reliability[i] &= ~erased;
      continue;
    }
    window.reliability[2 * OLDEST + track] &= ~erased;

    const Word change = by_bit(mismatches, WordLane(1 << track), zero - MISMATCH_PENALTY, zero + 1);
    auto update_count = LAMBDA(Word count) {
      const Word min_count = zero + settings.min_count, max_count = zero + settings.max_count;
      count += change;
      count = count < min_count ? min_count : count;
      return count > max_count ? max_count : count;
    };
    total = update_count(total);
    if (both_nulls) {
      const Word updated = update_count(interleave);
      interleave = other, other = updated;
    }
  }
}

APART static void advance(const Settings &settings, const Step<Metric> &step, const State *from,
                          State *to, bool is_sample, bool counts, Window &window) {
  Contest contest{};
#define SHAPE(ROWS, ...) advance_shape<__VA_ARGS__>(step, from, to, ROWS, window, contest);
  FOR_EACH_SHAPE
  limit_reliabilities(settings, contest, counts, window);
  if (settings.dc_null || settings.nyquist_null)
    erase_zero_cycles(settings, contest.winner, is_sample, window);
  window.before_start = older(window.before_start, 1) & HISTORY_BITS;
}

// Gives the words of the window's oldest symbol.
INLINE void give_words(const Window &window, int lane, LlrWords &words) {
  constexpr int OLDEST = 2 * LLR_WINDOW - 2;
  const Word plus = differing_bits(window.decided[OLDEST / WORD_BITS], Word{});
  UNROLLED for (int track = 0; track < 2; track++) {
    const Word size = window.reliability[OLDEST + track] + 1;
    const Word word = by_bit(plus, WordLane(1u << (OLDEST % WORD_BITS + track)), size, -size);
    save_bytes(word, lane, words.track[track]);
  }
}

extern "C" void start(bool free_start, SoftMark *mark) {
  mark->search.start(free_start);
  __builtin_memset(mark->window, 0, sizeof mark->window);
  for (WordLane &before_start : mark->window[WINDOW_ROWS - 1])
    before_start = free_start ? 0 : HISTORY_BITS;
}

// Runs at least the lanes that are set in `lanes`, from `starts` to `ends`. Steps past `length`
// end the frame. Step n gives the words of step n + 1 - LLR_WINDOW.
extern "C" APART void second_step(const Settings *settings, uint8_t *workspace,
                                  const Samples *samples, const Symbols *decided, int length,
                                  int steps, uint32_t lanes, const SoftMark *starts, SoftMark *ends,
                                  LlrWords *words) {
  auto &[states, metric, _] = aligned<Workspace>(workspace);
  metric.prepare(settings->channel);
  for (int lane = 0; lane < FRAMES; lane += LANES) {
    if (!any_of(lanes, lane)) continue;
    Window window;
    Word *const rows = (Word *)&window;
    Metric past[PAST];
    starts->search.load(lane, states[0], past);
    ROLLED for (int i = 0; i < WINDOW_ROWS; i++) load(starts->window[i], lane, rows[i]);

    for (int n = 0; n < steps; n++) {
      Step<Metric> step;
      if (n < length) metric.read(samples[n], lane, past, step);
      else metric.flush(step);
      step.lower(states[n & 1][0].metric);  // keeps the metrics small
      shift_in(n < length ? load_bytes(decided[n].frame, lane) : Word{}, window.decided);
      advance(*settings, step, states[n & 1], states[~n & 1], n < length, n < length + MEMORY, window);
      give_words(window, lane, words[n]);
    }

    ends->search.save(states[steps & 1], states[steps & 1][0].metric, past, lane);
    ROLLED for (int i = 0; i < WINDOW_ROWS; i++) save(rows[i], lane, ends->window[i]);
  }
}

// The first step's workspace follows this one.
extern "C" int64_t workspace_bytes(int length) {
  return 64 + sizeof(Workspace) + (length + LLR_WINDOW) * (sizeof(Symbols) + sizeof(LlrWords));
}

extern "C" void detect(const Settings *settings, uint8_t *workspace, const Samples *samples,
                       int length, int wanted, Symbols *decided, Samples *__restrict llrs) {
  Workspace &work = aligned<Workspace>(workspace);
  const int delay = llrs ? LLR_WINDOW - 1 : 0, steps = wanted + delay;
  LlrWords *const words = (LlrWords *)(&work + 1);
  Symbols *const symbols = (Symbols *)(words + steps);
  settings->first_step(&settings->channel, workspace + workspace_bytes(length), samples, length,
                       steps < length ? steps : length, symbols, nullptr);
  __builtin_memcpy(decided, symbols, wanted * sizeof(Symbols));
  if (!llrs) return;
  start(settings->channel.free_start, &work.start);
  second_step(settings, workspace, samples, symbols, length, steps, ~0u, &work.start, &work.start,
              words);
  const float llr_step = settings->llr_step;
  for (int n = 0; n < wanted; n++) {
    const auto &[a, b] = words[n + delay].track;
    for (int f = 0; f < FRAMES; f++) llrs[n].a[f] = a[f] * llr_step, llrs[n].b[f] = b[f] * llr_step;
  }
}
