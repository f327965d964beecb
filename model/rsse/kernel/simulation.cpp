// Random data, the channel, Gaussian noise and the counts, a batch at a time.
// Every loop over frames is one that vectorises.
#include "batch.h"

#ifndef SPECIALISED  // the channel's shape, and the constants of simulation.py and information.py
constexpr int TAPS = 4, CROSSED = 1, JITTER = 1, MARGIN = 96, LEAD = 96, CELL = 1024, CELLS = 4;
constexpr int SCALES = 32, BINS = 416, BIN_SHIFT = 19, FIRST_BIN = 1872;
constexpr int CELL_SHIFT = 12, DEAREST_CELL = 1 << 24;
#endif

// xoshiro128++ (Blackman and Vigna), one stream a frame.
struct Random {
  uint32_t s0[FRAMES], s1[FRAMES], s2[FRAMES], s3[FRAMES];

  static uint64_t mix(uint64_t z) {
    z = (z ^ z >> 30) * 0xbf58476d1ce4e5b9;
    z = (z ^ z >> 27) * 0x94d049bb133111eb;
    return z ^ z >> 31;
  }

  Random(uint64_t seed, uint64_t batch) {
    for (int f = 0; f < FRAMES; f++) {
      uint64_t low = mix(mix(seed) + 0x9e3779b97f4a7c15 * (batch * FRAMES + f + 1));
      uint64_t high = mix(low + seed + 1);
      s0[f] = low, s1[f] = low >> 32, s2[f] = high, s3[f] = high >> 32;
    }
  }

  uint32_t next(int f) {
    uint32_t sum = s0[f] + s3[f], result = (sum << 7 | sum >> 25) + s0[f], shifted = s1[f] << 9;
    s2[f] ^= s0[f], s3[f] ^= s1[f], s1[f] ^= s2[f], s0[f] ^= s3[f], s2[f] ^= shifted;
    s3[f] = s3[f] << 11 | s3[f] >> 21;
    return result;
  }
};

static inline float negate_if(float value, uint32_t top_bit) {
  return same_bits<float>(same_bits<uint32_t>(value) ^ (top_bit & 0x80000000));
}

// Box-Muller. 39 bits set the radius, which reaches 7.4 sigma; 22 the angle, and 2 its quadrant.
// The stages are loops of their own: as one, they would wait on a single long chain of results.
extern "C" void gaussian_pairs(const uint32_t *first, const uint32_t *second, int count,
                               float *__restrict x, float *__restrict y) {
  for (int i = 0; i < count; i++) {
    float uniform = float(int32_t(first[i] >> 1)) * 256 + (float(int32_t(second[i] & 255)) + 0.5f);
    // uniform = 2^exponent * mantissa, with the mantissa from sqrt(1/2) to sqrt(2).
    int32_t offset = same_bits<int32_t>(uniform) - 0x3f3504f3, exponent = offset >> 23;
    float mantissa = same_bits<float>((offset & 0x7fffff) + 0x3f3504f3);
    x[i] = (mantissa - 1) / (mantissa + 1), y[i] = float(39 - exponent) * 0.69314718f;
  }
  for (int i = 0; i < count; i++) {
    float t = x[i], t2 = t * t;
    y[i] -= t * (2 + t2 * (2.f / 3 + t2 * (2.f / 5 + t2 * (2.f / 7))));  // the mantissa's logarithm
  }
  for (int i = 0; i < count; i++) {
    float radius = __builtin_sqrtf(y[i]);  // over sqrt(2)
    // Within 45 degrees of the quadrant's diagonal, where short series are exact enough.
    float angle = float(int32_t(second[i] << 2 & ~1023u) | 512) * (0.78539816f / 2147483648.f);
    float a2 = angle * angle;
    float sine = angle * (1 + a2 * (-1.f / 6 + a2 * (1.f / 120 + a2 * (-1.f / 5040))));
    float cosine = 1 + a2 * (-.5f + a2 * (1.f / 24 + a2 * (-1.f / 720 + a2 * (1.f / 40320))));
    x[i] = negate_if(radius * (cosine - sine), second[i]);
    y[i] = negate_if(radius * (cosine + sine), second[i] << 1);
  }
}

constexpr int RUN = 16;  // steps that one random word of data covers

// The random numbers of a run. Each step draws a pair for any jitter, and then one for the noise.
struct alignas(64) Draws {
  static constexpr int PAIRS = RUN * (JITTER + 1);
  uint32_t data[FRAMES];  // each step's bits, from the lowest: track b, then a, with 1 for -1
  float a[RUN][JITTER + 1][FRAMES], b[RUN][JITTER + 1][FRAMES];

  Draws(Random &random) {
    alignas(64) uint32_t first[PAIRS * FRAMES], second[PAIRS * FRAMES];
    for (int f = 0; f < FRAMES; f++) data[f] = random.next(f);
    for (int i = 0; i < PAIRS * FRAMES; i += FRAMES)
      for (int f = 0; f < FRAMES; f++)
        first[i + f] = random.next(f), second[i + f] = random.next(f);
    gaussian_pairs(first, second, PAIRS * FRAMES, (float *)a, (float *)b);
  }

  void write_symbols(int steps, Symbols *__restrict written) const {
    uint32_t codes[FRAMES];
    for (int f = 0; f < FRAMES; f++)
      codes[f] = ((data[f] ^ data[f] << 1) & 0xaaaaaaaa) | (~data[f] >> 1 & 0x55555555);
    uint8_t fours[RUN / 4][FRAMES];  // narrowing is slow, so it takes four symbols at a time
    for (int i = 0; i < RUN / 4; i++)
      for (int f = 0; f < FRAMES; f++) fours[i][f] = codes[f] >> 8 * i;
#pragma GCC unroll 16
    for (int n = 0; n < RUN; n++)
      for (int f = 0; n < steps && f < FRAMES; f++)
        written[n].frame[f] = uint8_t(fours[n / 4][f] >> n % 4 * 2) & 3;
  }
};

// Matrices are indexed [head][track]. Their cross terms are zero unless CROSSED.
struct Channel {
  float sigma[2], b_into_a, a_into_b, pulses[TAPS][2][2], slopes[TAPS][2][2];
};

// A value for each track at each step of a run, and at the TAPS steps before it.
struct alignas(64) Tracks {
  Samples rows[TAPS + RUN];

  Tracks(float before) {
    for (Samples &row : rows)
      for (int f = 0; f < FRAMES; f++) row.a[f] = row.b[f] = before;
  }

  Samples &at(int step) { return rows[TAPS + step]; }

  void begin_run() {
    for (int n = 0; n < TAPS; n++)  // GCC would copy a whole row in half vectors, which stalls
      for (int f = 0; f < FRAMES; f++)
        rows[n].a[f] = rows[RUN + n].a[f], rows[n].b[f] = rows[RUN + n].b[f];
  }

  void add_response(const float (*matrices)[2][2], int step, Samples &__restrict sums) {
    for (int f = 0; f < FRAMES; f++) {
      float a = sums.a[f], b = sums.b[f];
#pragma GCC unroll 64
      for (int lag = 0; lag < TAPS; lag++) {
        const float(*m)[2] = matrices[lag], x = at(step - lag).a[f], y = at(step - lag).b[f];
        a += CROSSED ? m[0][0] * x + m[0][1] * y : m[0][0] * x;
        b += CROSSED ? m[1][0] * x + m[1][1] * y : m[1][1] * y;
      }
      sums.a[f] = a, sums.b[f] = b;
    }
  }
};

extern "C" void read_back(const Channel *given, uint64_t seed, uint64_t batch, int length,
                          Samples *__restrict samples, Symbols *__restrict written) {
  const Channel channel = *given;
  Random random(seed, batch);
  Tracks bits(-1), shifts(0);

  for (; length > 0; length -= RUN, samples += RUN, written += RUN) {
    const int steps = length < RUN ? length : RUN;
    const Draws draws(random);
    draws.write_symbols(steps, written);
    bits.begin_run();
    if (JITTER) shifts.begin_run();
    for (int n = 0; n < RUN; n++) {
      Samples &now = bits.at(n), &before = bits.at(n - 1), &moved = shifts.at(n);
      for (int f = 0; f < FRAMES; f++) {
        now.a[f] = negate_if(1, draws.data[f] << (30 - 2 * n));
        now.b[f] = negate_if(1, draws.data[f] << (31 - 2 * n));
      }
      for (int f = 0; JITTER && f < FRAMES; f++) {
        moved.a[f] = draws.a[n][0][f] * (now.a[f] - before.a[f]);
        moved.b[f] = draws.b[n][0][f] * (now.b[f] - before.b[f]);
      }
    }
    for (int n = 0; n < steps; n++) {
      Samples heads = {};
      if (JITTER) shifts.add_response(channel.slopes, n, heads);
      bits.add_response(channel.pulses, n, heads);
      for (int f = 0; f < FRAMES; f++) {
        const float a = heads.a[f], b = heads.b[f];
        samples[n].a[f] = a + channel.b_into_a * b + channel.sigma[0] * draws.a[n][JITTER][f];
        samples[n].b[f] = b + channel.a_into_b * a + channel.sigma[1] * draws.b[n][JITTER][f];
      }
    }
  }
}

static inline uint8_t wrong_bits(uint8_t written, uint8_t decided) {
  uint8_t difference = written ^ decided;
  return (difference & 1) + ((difference ^ difference >> 1) & 1);
}

// Adds the bit errors of each cell, and their squares, over the batch's first `symbols` symbols.
static void count(const Symbols *written, const Symbols *decided, int64_t symbols, int64_t *sums) {
  for (int cell = 0; cell < CELLS && symbols > 0; cell++) {
    const Symbols *w = written + LEAD + cell * CELL, *d = decided + LEAD + cell * CELL;
    uint16_t errors[FRAMES] = {};
    for (int step = 0; step < CELL; step++)
      for (int f = 0; f < FRAMES; f++) errors[f] += wrong_bits(w[step].frame[f], d[step].frame[f]);
    for (int f = 0; f < FRAMES && symbols > 0; f++, symbols -= CELL) {
      if (symbols < CELL) {
        errors[f] = 0;
        for (int step = 0; step < symbols; step++)
          errors[f] += wrong_bits(w[step].frame[f], d[step].frame[f]);
      }
      sums[0] += errors[f];
      sums[1] += errors[f] * errors[f];
    }
  }
}

typedef uint32_t Costs[2 * BINS][SCALES];

// The row of `Costs` for an LLR: the leading bits of its size, and whether its sign is wrong.
static inline int32_t bin_of(float llr, uint32_t written_is_plus) {
  const uint32_t bits = same_bits<uint32_t>(llr);
  const int32_t bin = int32_t((bits & 0x7fffffff) >> BIN_SHIFT) - FIRST_BIN;
  return (bin < 0 ? 0 : bin >= BINS ? BINS - 1 : bin) + (bits >> 31 == written_is_plus) * BINS;
}

// Counts each frame's LLRs by bin. Neighbouring counts are of different frames, so that none waits
// for the one before.
static void tally(const Symbols *written, const Samples *llrs, int steps,
                  uint16_t (*counts)[FRAMES]) {
  for (int begin = 0; begin < steps; begin += RUN, written += RUN, llrs += RUN) {
    alignas(64) uint32_t places[RUN][2][FRAMES];
    const int some = steps - begin < RUN ? steps - begin : RUN;
    for (int n = 0; n < some; n++) {
      for (int f = 0; f < FRAMES; f++) {
        const uint32_t symbol = written[n].frame[f];
        places[n][0][f] = bin_of(llrs[n].a[f], symbol & 1) * FRAMES + f;
        places[n][1][f] = bin_of(llrs[n].b[f], (symbol ^ symbol >> 1) & 1) * FRAMES + f;
      }
    }
#pragma GCC unroll 8
    for (int i = 0; i < some * 2 * FRAMES; i++) ((uint16_t *)counts)[((uint32_t *)places)[i]]++;
  }
}

// Adds the cost at every scale, and then its square, of some frames' first `steps` symbols.
static void add_cell_costs(const Costs &costs, const Symbols *written, const Samples *llrs,
                           int steps, int first_frame, int end_frame, int64_t *sums) {
  alignas(64) uint16_t counts[2 * BINS][FRAMES] = {};
  tally(written, llrs, steps, counts);
  alignas(64) double totals[SCALES][FRAMES] = {};  // whole numbers below 2^53, and so exact
  for (int bin = 0; bin < 2 * BINS; bin++) {
    uint16_t any = 0;
    for (int f = 0; f < FRAMES; f++) any |= counts[bin][f];
    for (int s = 0; any && s < SCALES; s++)
      for (int f = 0; f < FRAMES; f++) totals[s][f] += double(costs[bin][s]) * counts[bin][f];
  }
  for (int s = 0; s < SCALES; s++) {
    for (int f = first_frame; f < end_frame; f++) {
      const int64_t rounded = (int64_t(totals[s][f]) + (1 << CELL_SHIFT >> 1)) >> CELL_SHIFT;
      const int64_t cost = rounded < DEAREST_CELL ? rounded : DEAREST_CELL;
      sums[s] += cost, sums[SCALES + s] += cost * cost;
    }
  }
}

// Adds the costs of the same cells as `count`.
static void add_costs(const Costs &costs, const Symbols *written, const Samples *llrs,
                      int64_t symbols, int64_t *sums) {
  for (int n = LEAD; n < LEAD + CELLS * CELL && symbols > 0; n += CELL, symbols -= FRAMES * CELL) {
    const int whole = symbols < FRAMES * CELL ? symbols / CELL : FRAMES;
    add_cell_costs(costs, written + n, llrs + n, CELL, 0, whole, sums);
    if (whole < FRAMES)
      add_cell_costs(costs, written + n, llrs + n, symbols % CELL, whole, whole + 1, sums);
  }
}

typedef void Equalise(const void *settings, const Samples *heads, int64_t count, Samples *samples);

struct Detector {
  Detect *detect;
  const void *channel;
  int64_t length;
  const Costs *costs;  // null for hard decisions
  Equalise *equalise;  // null without an equaliser
  const void *equaliser;
  int64_t first_sample, first_symbol;  // the steps of the read-back at which its frame begins
};

// Runs a detector on samples that come from elsewhere. Each frame holds one cell, and batches are
// `stride` steps apart. The LLRs of `erased` symbols, if there are any, are at most `least`.
extern "C" void count_cells(const Detector *detector, const Samples *samples, const Symbols *written,
                            const Symbols *erased, float least, int64_t stride, int64_t symbols,
                            uint8_t *workspace, int64_t *sums) {
  const Detector &d = *detector;
  Samples *llrs = (Samples *)workspace;
  Symbols *decided = (Symbols *)(llrs + stride);
  for (int64_t at = 0; symbols > 0; symbols -= FRAMES * CELL, at += stride) {
    const int64_t counted = symbols < FRAMES * CELL ? symbols : FRAMES * CELL;
    d.detect(d.channel, (uint8_t *)(decided + stride), samples + at, d.length, LEAD + CELL, decided,
             d.costs ? llrs : nullptr);
    count(written + at, decided, counted, sums);
    if (!d.costs) continue;
    for (int n = LEAD; erased && n < LEAD + CELL; n++) {
      for (int f = 0; f < FRAMES; f++) {
        const float most = erased[at + n].frame[f] ? least : __builtin_inff();
        const float a = llrs[n].a[f], b = llrs[n].b[f];
        llrs[n].a[f] = a > most ? most : a < -most ? -most : a;
        llrs[n].b[f] = b > most ? most : b < -most ? -most : b;
      }
    }
    add_costs(*d.costs, written + at, llrs, counted, sums + 2);
  }
}

// Runs every detector on the same batches, from `batch` on, until `symbols` are counted.
extern "C" void count_errors(const Channel *channel, uint64_t seed, uint64_t batch, int64_t symbols,
                             const Detector *detectors, int how_many, int length, uint8_t *workspace,
                             int64_t (*sums)[2 + 2 * SCALES]) {
  Samples *heads = (Samples *)workspace, *equalised = heads + length, *llrs = equalised + length;
  Symbols *written = (Symbols *)(llrs + length), *decided = written + length;
  for (; symbols > 0; symbols -= FRAMES * CELLS * CELL, batch++) {
    read_back(channel, seed, batch, length, heads, written);
    for (int i = 0; i < how_many; i++) {
      const Detector &d = detectors[i];
      if (d.equalise && !(i && d.equaliser == detectors[i - 1].equaliser))
        d.equalise(d.equaliser, heads + d.first_sample, length - MARGIN, equalised);
      d.detect(d.channel, (uint8_t *)(decided + length), d.equalise ? equalised : heads, d.length,
               LEAD + CELLS * CELL, decided, d.costs ? llrs : nullptr);
      count(written + d.first_symbol, decided, symbols, sums[i]);
      if (d.costs) add_costs(*d.costs, written + d.first_symbol, llrs, symbols, sums[i] + 2);
    }
  }
}
