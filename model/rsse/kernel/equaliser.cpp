// The 2x2 equaliser, on WIDTH frames side by side.
#include "batch.h"

#ifndef SPECIALISED
typedef int32_t Value, Whole;  // Whole is an integer of Value's size
constexpr int FIXED = 1, TAPS = 3, WIDTH = FRAMES;
#endif

struct Row {
  Value head[2][WIDTH];
};

// Reads TAPS - 1 more rows than it writes. Fixed: the sums floor by `shift` bits, then saturate.
extern "C" void equalise(const Value (*weights)[2][2], int shift, int64_t half,
                         const Row *__restrict levels, int64_t count, Row *__restrict samples) {
  for (int64_t n = 0; n < count; n++) {
    for (int f = 0; f < WIDTH; f++) {
      Value sums[2] = {};
#pragma GCC unroll 32
      for (int tap = 0; tap < TAPS; tap++) {
        const Row &row = levels[n + TAPS - 1 - tap];
        for (int out = 0; out < 2; out++)
          sums[out] += weights[tap][out][0] * row.head[0][f] + weights[tap][out][1] * row.head[1][f];
      }
      for (int out = 0; out < 2; out++) {
        if (FIXED) {
          const Whole code = Whole(sums[out]) >> shift, top = half - 1;
          sums[out] = code < ~top ? ~top : code > top ? top : code;
        }
        samples[n].head[out][f] = sums[out];
      }
    }
  }
}

struct Batch {
  int64_t shift, half;
  double adc_half, adc_gain[2], adc_offset[2], offsets[2], step, weights[TAPS][2][2];
};

// From simulated heads to what a lane detector takes. Fixed: through the ADC, and out as the
// middle of each code's step, which the detector's own quantiser turns back into that code.
extern "C" void equalise_batch(const Batch *given, const Samples *heads, int64_t count,
                               Samples *__restrict samples) {
  constexpr int RUN = 64, MEMORY = TAPS - 1;
  const Batch batch = *given;
  Value weights[TAPS][2][2];
  for (int i = 0; i < 4 * TAPS; i++)
    weights[i / 4][i / 2 % 2][i % 2] = batch.weights[i / 4][i / 2 % 2][i % 2];
  const float top = 2 * batch.adc_half - 1, step = batch.step;
  alignas(64) Row levels[RUN + MEMORY], sums[RUN];

  for (int64_t first = 0; first < count; first += RUN) {
    const int run = count - first < RUN ? count - first : RUN;
    for (int head = 0; head < 2; head++) {
      const float gain = batch.adc_gain[head], offset = batch.adc_offset[head] + batch.adc_half;
      const int32_t centre = top + batch.offsets[head];
      for (int n = 0; n < run + MEMORY; n++) {
        const float *row = head ? heads[first + n].b : heads[first + n].a;
        for (int f = 0; f < WIDTH; f++) {
          const float steps = row[f] * gain + offset;
          const int32_t level = steps < 0 ? 0 : steps > top ? top : steps;  // from the bottom
          levels[n].head[head][f] = FIXED ? Value(2 * level - centre) : Value(row[f]);
        }
      }
    }
    equalise(weights, batch.shift, batch.half, levels, run, sums);
    for (int n = 0; n < run; n++) {
      for (int f = 0; f < WIDTH; f++) {
        samples[first + n].a[f] = (float(sums[n].head[0][f]) + 0.5f * FIXED) * step;
        samples[first + n].b[f] = (float(sums[n].head[1][f]) + 0.5f * FIXED) * step;
      }
    }
  }
}
