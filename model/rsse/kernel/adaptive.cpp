// The adaptive front end: the twin of fixed/adaptive.py, register for register. On doubles nothing
// is rounded, and it is the twin of floating/adaptive.py.
//
// A beat updates each block's registers from its last to its first, so that each reads the value
// of the beat before. A Pair holds both heads, or both outputs.
#include <stdint.h>

#ifndef SPECIALISED
typedef int32_t Value;  // holds any word, but those of the timing loop and the decimator
typedef int64_t Long;   // holds those too
constexpr int FIXED = 1, KERNEL_TAPS = 10, TAPS = 3, TARGET_TAPS = 4, DELAY = 1, DECIMATION = 1;
constexpr int ADC_BITS = 8, LEVEL_BITS = 9, LEVEL_SHIFT = 3, INTERPOLATOR_BITS = 10,
              WEIGHT_BITS = 10, WEIGHT_FRACTION_BITS = 7, UPDATE_BITS = 10, NUDGE_BITS = 10,
              FINE_BITS = 10, PRODUCT_SHIFT = 5, POWER_SHIFT = 3;
constexpr int PHASE_SHIFT = 6, PHASING = 512, ACQUISITION = 1000, OFFSET_SHIFT = 10,
              LEAK_SHIFT = 16, GAIN_LEAK_SHIFT = 13, PULL_SHIFT = 2, DRIFT_SHIFT = 5,
              RECENT_SHIFT = 4, SLOW_SHIFT = 7, USUAL_SHIFT = 10, LINGER = 31, STRIKES = 511,
              REGULAR = 64, MOST_REGULAR = 255, NO_SIGNAL_COUNT = 255, SAMPLE_LAG = 8,
              ERROR_LAG = 5, OUTPUT_LAG = 36;
constexpr int BEND_FRACTION = 10, FINE = 2, PHASE_FRACTION = 24, DRIFT_FRACTION = 36,
              REACH_FRACTION = 16, GAIN_FRACTION = 26, GAIN_POINT = 10, COUPLING_FRACTION = 18,
              LMS_FRACTION = 10, COARSE_BITS = 6, PRODUCT_BITS = 14, POWER_BITS = 16;
#endif

// The filters work on Rows of four taps, and are padded with zeros to whole ones.
constexpr int KERNEL_ROWS = (KERNEL_TAPS + 3) / 4, ROWS = (TAPS + 3) / 4;

struct Settings {
  Long rate, timing[2], integral[2], agc[2], asymmetry[2], lms, coupling, floor, quiet, reach,
      lean, most;
  Value matched[2][2], crosstalk;  // [output][track]
  Value target[TARGET_TAPS][2][2], feedback[TARGET_TAPS - 1][2][2];
  Value kernel[1 << PHASE_SHIFT][4 * KERNEL_ROWS][2];  // the oldest level first, each weight twice
  Value weights[2][4 * ROWS][2];                       // [head][tap][output]
};

// What the loops made of a row.
struct Trace {
  double position;       // in the capture's samples
  float gain[2], power;  // the recent error's power, in floors
  bool erased, acquiring, no_signal;  // `erased` is also set wherever one of the others is
};

namespace {

#define INLINE inline __attribute__((always_inline))
typedef Value Pair __attribute__((vector_size(2 * sizeof(Value))));
typedef Value Row __attribute__((vector_size(8 * sizeof(Value))));

constexpr int RING = 128, BATCH = 512;  // beats of history; levels that are decimated together

template <class T = Value> constexpr T power2(int n) { return T(int64_t(1) << n); }

template <class T> INLINE T at(const void *values) {
  T loaded;
  __builtin_memcpy(&loaded, values, sizeof loaded);
  return loaded;
}

template <int SHIFT, class T> INLINE T down(T value) {
  if constexpr (SHIFT < 0) return value * power2(-SHIFT);
  else if constexpr (FIXED) return value >> SHIFT;
  else return value * (1 / power2(SHIFT));
}

template <class T, class Bound> INLINE T clip(T value, Bound least, Bound most) {
  value = value < least ? T{} + least : value;
  return value > most ? T{} + most : value;
}

template <int BITS, class T> INLINE T saturate(T value) {
  return clip(value, -power2(BITS - 1), power2(BITS - 1) - FIXED);
}

// Doubles saturate only where the floating reference does.
template <int SHIFT, int BITS, class T> INLINE T rescale(T value) {
  return FIXED ? saturate<BITS>(down<SHIFT>(value)) : down<SHIFT>(value);
}

template <class T, class Bound> INLINE T accumulate(T total, T step, Bound half) {
  const T sum = total + step;
  return ((sum >= -half) & (sum < half)) ? sum : total;
}

template <class T> INLINE T size(T value) { return value < 0 ? -value - FIXED : value; }

// Keeps each entry twice, so that the latest RING entries are always in a row, the newest first.
struct History {
  Pair entries[2 * RING];
  void put(uint64_t time, Pair p) { entries[-time % RING] = entries[-time % RING + RING] = p; }
  const Pair &of(uint64_t time) const { return entries[-time % RING]; }
};

// The registers that a beat changes, but for those in arrays.
struct Registers {
  uint64_t beats, reals;   // beats 1 to `reals` had one of the frame's levels under their centre
  int64_t levels, total;   // so far, and in the ended frame
  int64_t wait, skip, row;
  Long phase, step, drift, pull, drift_step, lateness, timing_products;
  Pair equalising[2], equalised, scaled_error, nudge[2];
  Pair scaled, gain, offset, baseline, plain, baseline_step, gain_products, gain_error, gain_step;
  Pair matched, pending[TARGET_TAPS], expected[TARGET_TAPS + 1];
  Pair before, slope, error, reference, lean;
  Long squares, power, recent, bounded, usual, level, slow;
  int32_t decided, linger, strikes, acquired, regular[3];  // two bits a decision, the newest lowest
  int32_t high_error_count;
  bool no_signal, over, faint, quiet, weak, alarm, astray, restart, held, gain_held, phasing,
      acquiring;
};

struct State {
  Registers registers;
  Long block[2], rising[2], falling[2];  // the decimator's sums
  int64_t in_block;
  Pair window[KERNEL_TAPS + BATCH + 4];  // the last levels, and then a batch of new ones
  History levels, coarse[2], samples;
  double positions[RING];
  Row weights[2][ROWS], changes[2][ROWS], sums[ROWS + 1];
};

struct Frame {
  const Settings &__restrict given;
  State &__restrict state;
  Value (*__restrict rows)[2];
  Trace *__restrict traces;
  Registers s;
  int64_t count = 0;

  INLINE void restart() {
    s.drift = 0, s.offset = s.baseline = Pair{}, s.gain = Pair{} - power2(GAIN_FRACTION - 2);
    for (auto &changes : state.changes)
      for (int r = 0; r < ROWS; r++) changes[r] = Row{};
  }

  INLINE Pair factor() const {
    return down<GAIN_FRACTION - GAIN_POINT>(s.gain) + 5 * power2(GAIN_POINT - 2);
  }

  // Returns what the equaliser's output register takes two beats later.
  INLINE Pair equalise(uint64_t now) {
    const Pair levels = state.levels.of(now - 3);
    Row *sums = state.sums;
    for (int r = 0; r < ROWS; r++) {
      const Row own = sums[r], next = sums[r + 1];
      sums[r] = Row{own[2], own[3], own[4], own[5], own[6], own[7], next[0], next[1]} +
                state.weights[0][r] * levels[0] + state.weights[1][r] * levels[1];
    }
    return rescale<WEIGHT_FRACTION_BITS, FINE_BITS + 1>(Pair{sums[0][0], sums[0][1]});
  }

  INLINE void adapt(uint64_t now) {
    const bool leaks = FIXED && now % (1u << (LEAK_SHIFT - UPDATE_BITS)) == 0;
    const Value a = s.nudge[1][0], b = s.nudge[1][1];
    const Row nudge = {a, b, a, b, a, b, a, b}, taps = {0, 0, 1, 1, 2, 2, 3, 3};
    for (int h = 0; h < 2; h++) {
      const Pair *coarse = &state.coarse[h].of(now - SAMPLE_LAG - ERROR_LAG - 3);
      for (int r = 0; r < ROWS; r++) {
        const Row change = state.changes[h][r], whole = down<UPDATE_BITS>(change);
        state.weights[h][r] = at<Row>(given.weights[h][4 * r]) + whole;
        Row step = nudge * at<Row>(coarse + 4 * r) - (FIXED ? Row{} : whole);
        if (__builtin_expect(leaks, false)) step = -whole - 1;
        step = taps < Value(TAPS - 4 * r) ? step : Row{};
        state.changes[h][r] = accumulate(change, step, power2(WEIGHT_BITS + UPDATE_BITS - 1));
      }
    }
    s.nudge[1] = s.nudge[0];
    const bool held = s.gain_held || s.acquiring;
    s.nudge[0] = held ? Pair{} : rescale<LMS_FRACTION, NUDGE_BITS>(s.scaled_error);
    s.scaled_error = s.error * Value(given.lms);
  }

  INLINE void interpolate(uint64_t now, const Pair *window) {
    Row sums = {};
    for (int r = 0; r < KERNEL_ROWS; r++)
      sums += at<Row>(window + 4 * r) * at<Row>(given.kernel[s.row][4 * r]);
    sums += Row{sums[4], sums[5], sums[6], sums[7], sums[0], sums[1], sums[2], sums[3]};
    const Pair sum = Pair{sums[0], sums[1]} + Pair{sums[2], sums[3]};
    const Pair levels = rescale<INTERPOLATOR_BITS - 2, LEVEL_BITS>(sum);
    const Pair coarse = 2 * down<LEVEL_BITS - COARSE_BITS>(levels) + FIXED;
    state.levels.put(now, levels);
    for (int h = 0; h < 2; h++) state.coarse[h].put(now, Pair{} + coarse[h]);

    const int64_t centre = s.levels - 1 - KERNEL_TAPS / 2;
    if (centre < s.total) s.reals = now;
    state.positions[now % RING] = DECIMATION * (centre + s.row / power2<double>(PHASE_SHIFT));

    s.wait = s.skip, s.row = int64_t(down<PHASE_FRACTION - PHASE_SHIFT>(s.phase));
    s.phase += s.step;
    s.skip = int64_t(down<PHASE_FRACTION>(s.phase));
    s.phase -= s.skip * power2<Long>(PHASE_FRACTION);
  }

  INLINE void steer() {
    s.step = given.rate + down<DRIFT_FRACTION - PHASE_FRACTION>(s.drift) +
             saturate<PHASE_FRACTION - PULL_SHIFT + 1>(s.pull);
    s.astray = size(down<DRIFT_FRACTION - REACH_FRACTION>(s.drift)) > given.reach;
    s.drift = accumulate(s.drift, s.drift_step, power2<Long>(DRIFT_FRACTION - DRIFT_SHIFT));
    s.pull = s.lateness * given.timing[s.acquiring];
    s.drift_step = s.phasing ? 0 : s.lateness * given.integral[s.acquiring];
    s.lateness = s.held ? 0 : rescale<PRODUCT_SHIFT, PRODUCT_BITS>(s.timing_products);
    const Pair products = s.error * s.slope;
    s.timing_products = Long(products[0]) + products[1];
  }

  INLINE void level(uint64_t now) {
    const Pair plain = down<GAIN_POINT>(s.scaled) + down<OFFSET_SHIFT>(s.offset), was = factor();
    const Pair sum = plain + down<COUPLING_FRACTION>(s.baseline), sizes = size(sum);
    state.samples.put(now, saturate<FINE_BITS>(sum));
    const Value largest = given.most * (1 << FINE);
    s.over = (sizes[0] > largest) | (sizes[1] > largest);
    s.scaled = s.equalised * was;

    s.baseline = accumulate(s.baseline, s.baseline_step, power2(FINE_BITS + COUPLING_FRACTION - 1));
    s.baseline_step = s.plain * Value(given.coupling);
    s.plain = plain + s.error;
    s.offset = accumulate(s.offset, s.error, power2(FINE_BITS + OFFSET_SHIFT - 1));

    s.gain = accumulate(s.gain, s.gain_step, power2(GAIN_FRACTION));
    s.gain_step = s.gain_error * Value(given.agc[s.acquiring]) +
                  (power2(GAIN_POINT) - was) * power2(GAIN_FRACTION - GAIN_POINT - GAIN_LEAK_SHIFT);
    s.gain_error = s.gain_held ? Pair{} : rescale<PRODUCT_SHIFT, PRODUCT_BITS>(s.gain_products);
    s.gain_products = s.error * s.reference;
  }

  INLINE void slice(uint64_t now, bool real, bool weak) {
    const Pair was = s.expected[0], newest = state.samples.of(now - 1);
    const Value sign = 2 * (s.decided & 1) - 1;
    const int axis = (s.decided ^ s.decided >> 1) & 1;
    for (int lag = 0; lag < TARGET_TAPS; lag++)
      s.expected[lag] = s.expected[lag + 1] + sign * at<Pair>(given.target[lag][axis]);
    s.error = real ? saturate<FINE_BITS - 1>(was - state.samples.of(now - ERROR_LAG)) : Pair{};
    s.reference = weak ? was : state.samples.of(now - ERROR_LAG);
    s.slope = s.expected[0] - s.before;
    s.before = was;

    const Pair cleared = s.pending[0] - sign * at<Pair>(given.feedback[0][axis]);
    for (int lag = 1; lag < TARGET_TAPS - 1; lag++)
      s.pending[lag - 1] = s.pending[lag] - sign * at<Pair>(given.feedback[lag][axis]);
    s.pending[TARGET_TAPS - 2] = Pair{};
    s.pending[0] += down<FINE_BITS - 1>(s.matched);
    s.matched = at<Pair>(given.matched[0]) * newest[0] + at<Pair>(given.matched[1]) * newest[1];

    const Value most = given.crosstalk < 0 ? -given.crosstalk : given.crosstalk;
    const Pair other = clip(Pair{cleared[1], cleared[0]}, -most, most);
    const auto positive = cleared >= (given.crosstalk < 0 ? -other : other);  // −1 if so
    s.decided = (s.decided & 255) << 2 | (int(positive[0]) & 1) | (int(positive[1]) & 2);
  }

  INLINE void keep_counts(bool astray) {
    const bool coasting = s.linger > 0, full = s.strikes == STRIKES;
    const bool blank = s.quiet || s.regular[2] >= REGULAR;
    s.phasing = s.acquired < PHASING, s.acquiring = s.acquired < ACQUISITION;
    s.acquired = s.restart ? 0 : s.acquired + (s.acquiring && !blank);
    s.held = blank || (coasting && !s.acquiring), s.restart = full || astray;
    s.gain_held = s.held || ((s.regular[0] | s.regular[1]) >= REGULAR && !s.acquiring);
    s.strikes = full ? blank * STRIKES : s.held ? s.strikes + 1 : s.strikes - (s.strikes > 0);
    s.linger = s.alarm || s.quiet ? LINGER : s.linger - coasting;

    const int32_t four = s.decided ^ s.decided >> 8, two = s.decided ^ s.decided >> 4;
    const bool changed[3] = {bool(four & 1), bool(four & 2), bool(two & 3)};
    for (int i = 0; i < 3; i++)
      s.regular[i] = clip(s.regular[i] + 1 - 4 * changed[i], 0, MOST_REGULAR);
  }

  INLINE void supervise(uint64_t now, bool astray, bool over) {
    const bool was_held = s.held;
    keep_counts(astray);

    const Long recent = down<RECENT_SHIFT>(s.recent), usual = down<USUAL_SHIFT>(s.usual);
    const Pair lean = down<RECENT_SHIFT>(s.lean), leaning = size(lean);
    s.alarm = over | (recent > usual * (4 - 3 * s.faint)) | (leaning[0] > given.lean) |
              (leaning[1] > given.lean);
    s.no_signal = (s.high_error_count == NO_SIGNAL_COUNT) | (s.no_signal & (s.high_error_count > 0));
    s.high_error_count =
        clip(s.high_error_count - 2 + 3 * (recent > 4 * given.floor), 0, NO_SIGNAL_COUNT);
    s.lean += s.error - lean;
    s.usual += was_held ? 0 : s.bounded - usual;
    s.bounded = clip(recent, given.floor, 4 * given.floor);
    s.recent += s.power - recent;
    s.power = rescale<POWER_SHIFT, POWER_BITS>(s.squares);
    const Pair squares = s.error * s.error, sizes = size(state.samples.of(now - 1));
    s.squares = Long(squares[0]) + squares[1];

    const Long level = down<RECENT_SHIFT>(s.level);
    s.faint = level < 3 * given.quiet, s.quiet = level < given.quiet;
    const Long slow = down<SLOW_SHIFT>(s.slow);
    s.weak = 2 * slow < 9 * given.quiet;
    s.slow += level - slow;
    s.level += sizes[0] + sizes[1] - level;
  }

  // Tells whether what has come so many stages by this beat belongs to a row of the frame.
  INLINE bool is_row(uint64_t now, int stages) const { return now - DELAY - stages < s.reals; }

  INLINE void beat(const Pair *window) {
    const uint64_t now = s.beats++;
    const bool restarts = s.restart, coasting = s.linger > 0, no_signal = s.no_signal;
    const bool astray = s.astray, weak = s.weak, over = s.over;
    const Pair equalised = equalise(now);
    adapt(now);
    interpolate(now, window);
    steer();
    level(now);
    supervise(now, astray, over);
    slice(now, is_row(now, SAMPLE_LAG + ERROR_LAG), weak);
    s.equalised = s.equalising[1], s.equalising[1] = s.equalising[0], s.equalising[0] = equalised;
    if (restarts) restart();

    if (!is_row(now, OUTPUT_LAG)) return;
    const Pair row = down<FINE>(state.samples.of(now - OUTPUT_LAG + SAMPLE_LAG));
    __builtin_memcpy(rows[count], &row, sizeof row);
    const float unit = 1 / power2<float>(GAIN_POINT), floor = given.floor * power2(RECENT_SHIFT);
    traces[count++] = {state.positions[(now + 1 - DELAY - OUTPUT_LAG) % RING],
                       {float(factor()[0]) * unit, float(factor()[1]) * unit},
                       float(s.recent) / floor, coasting || no_signal || s.acquiring, s.acquiring,
                       no_signal};
  }

  // Takes so many new levels from behind the window, and keeps the last as the window.
  INLINE void take(int64_t levels) {
    int64_t taken = 0;
    while (taken + s.wait <= levels) {
      taken += s.wait, s.levels += s.wait;
      beat(state.window + taken);
    }
    s.levels += levels - taken, s.wait -= levels - taken;
    for (int t = 0; t < KERNEL_TAPS; t++) state.window[t] = state.window[levels + t];
  }

  // Adds one sample of each head. Returns whether that completes the `level`.
  INLINE bool decimate(const Long codes[2], Pair &level) {
    for (int h = 0; h < 2; h++) {
      const Long bend = down<ADC_BITS - 1>(codes[h] * codes[h]) * given.asymmetry[h];
      const Long straight = codes[h] * power2(BEND_FRACTION) - bend;
      state.block[h] += rescale<BEND_FRACTION - FINE, ADC_BITS + 2 + FINE>(straight);
      state.falling[h] += state.block[h];
    }
    if (++state.in_block < DECIMATION) return false;
    Value summed[2];
    for (int h = 0; h < 2; h++) {
      summed[h] = Value(rescale<LEVEL_SHIFT, LEVEL_BITS>(state.rising[h] + state.falling[h]));
      state.rising[h] = DECIMATION * state.block[h] - state.falling[h];
      state.block[h] = state.falling[h] = 0;
    }
    state.in_block = 0, level = Pair{summed[0], summed[1]};
    return true;
  }

  INLINE void open() {
    s.total = INT64_MAX, s.skip = KERNEL_TAPS / 2 + 1, s.step = given.rate;
    s.bounded = 2 * given.floor, s.usual = s.bounded * power2(USUAL_SHIFT);
    s.level = 6 * given.quiet * power2(RECENT_SHIFT), s.acquiring = s.phasing = true;
    s.slow = 5 * given.quiet * power2(SLOW_SHIFT);
    restart();
  }

  // Tells whether a symbol of the ended frame has yet to come out.
  INLINE bool owes() const {
    return s.levels <= s.total + KERNEL_TAPS / 2 || s.beats < s.reals + DELAY + OUTPUT_LAG;
  }
};

}  // namespace

extern "C" int64_t state_bytes() { return sizeof(State); }

// Takes centred codes. `memory` is zeros at a frame's start. Returns how many rows it wrote.
extern "C" int64_t push(const Settings *given, uint8_t *memory, const Long (*codes)[2],
                        int64_t count, bool ends, Value (*rows)[2], Trace *traces) {
  State state;
  __builtin_memcpy(&state, memory, sizeof state);
  Frame frame{*given, state, rows, traces, state.registers};
  if (frame.s.beats == 0) frame.open();

  const Long zeros[2] = {};
  Pair *const batch = state.window + KERNEL_TAPS;
  int64_t n = 0;
  do {
    int64_t levels = 0;
    for (; n < count && levels < BATCH; n++) levels += frame.decimate(codes[n], batch[levels]);
    if (!levels && ends) {
      if (frame.s.total == INT64_MAX) frame.s.total = frame.s.levels + (state.in_block > 0);
      if (!state.in_block) batch[levels++] = Pair{};
      while (!levels) levels += frame.decimate(zeros, batch[0]);
    }
    frame.take(levels);
  } while (n < count || (ends && (frame.s.total == INT64_MAX || frame.owes())));

  state.registers = frame.s;
  __builtin_memcpy(memory, &state, sizeof state);
  return frame.count;
}
