// Moves rows between a frame's order and a batch's, in tiles that stay in the cache.
#include <utility>

#include "batch.h"

// A square of values whose every line is one short vector.
template <class Value>
struct Square {
  static constexpr int SIDE = 16 / sizeof(Value);
  typedef Value Line __attribute__((vector_size(16), aligned(1), may_alias));

  template <int half, std::size_t... i>
  static Line zipped(Line a, Line b, std::index_sequence<i...>) {
    return Line{(i & 1 ? b : a)[half * SIDE / 2 + i / 2]...};
  }

  static void transpose(const Value *from, int64_t from_stride, Value *to, int64_t to_stride) {
    constexpr auto places = std::make_index_sequence<SIDE>();
    Line lines[SIDE], next[SIDE];
    for (int n = 0; n < SIDE; n++) lines[n] = *(const Line *)(from + n * from_stride);
    for (int round = 1; round < SIDE; round *= 2) {
      for (int n = 0; n < SIDE / 2; n++) {
        next[2 * n] = zipped<0>(lines[n], lines[n + SIDE / 2], places);
        next[2 * n + 1] = zipped<1>(lines[n], lines[n + SIDE / 2], places);
      }
      for (int n = 0; n < SIDE; n++) lines[n] = next[n];
    }
    for (int n = 0; n < SIDE; n++) *(Line *)(to + n * to_stride) = lines[n];
  }
};

// The sizes count values, not rows.
template <class Value, bool CUT>
static void move(const uint8_t *rows, int64_t count, int64_t length, int steps,
                 const uint8_t *batch) {
  constexpr int TILE = 128, SIDE = Square<Value>::SIDE;
  Value *values = (Value *)rows, (*pieces)[FRAMES] = (Value(*)[FRAMES])batch;
  for (int begin = 0; begin < steps; begin += TILE) {
    const int end = begin + TILE < steps ? begin + TILE : steps;
    for (int lane = 0; lane < FRAMES; lane += SIDE) {
      int n = begin;
      for (; n + SIDE <= end && (lane + SIDE - 1) * length + n + SIDE <= count; n += SIDE) {
        Value *frame = values + lane * length + n, *square = &pieces[n][lane];
        if (CUT) Square<Value>::transpose(frame, length, square, FRAMES);
        else Square<Value>::transpose(square, FRAMES, frame, length);
      }
      for (; n < end; n++) {
        for (int l = lane; l < lane + SIDE; l++) {
          const int64_t at = l * length + n;
          if (CUT) pieces[n][l] = at < count ? values[at] : 0;
          else if (at < count) values[at] = pieces[n][l];
        }
      }
    }
  }
}

// A lane has the `steps` rows from `length` times its number on, and zeros past the first `count`.
// A row is one byte, or two values of 1, 4 or 8 bytes.
template <bool CUT>
static void transpose(int row_bytes, const uint8_t *rows, int64_t count, int length, int steps,
                      const uint8_t *pieces) {
  const int columns = row_bytes == 1 ? 1 : 2;
  const auto mover = row_bytes == 16  ? move<uint64_t, CUT>
                     : row_bytes == 8 ? move<uint32_t, CUT>
                                      : move<uint8_t, CUT>;
  mover(rows, count * columns, length * columns, steps * columns, pieces);
}

extern "C" void cut(int row_bytes, const uint8_t *rows, int64_t count, int length, int steps,
                    uint8_t *pieces) {
  transpose<true>(row_bytes, rows, count, length, steps, pieces);
}

extern "C" void join(int row_bytes, uint8_t *rows, int64_t count, int length, int steps,
                     const uint8_t *pieces) {
  transpose<false>(row_bytes, rows, count, length, steps, pieces);
}

// The twin of SYMBOL_BITS in trellis.py.
extern "C" void bits_of(const uint8_t *__restrict symbols, int64_t count, int8_t (*bits)[2]) {
  for (int64_t n = 0; n < count; n++) {
    const uint8_t symbol = symbols[n];
    bits[n][0] = symbol & 1 ? 1 : -1, bits[n][1] = symbol == 1 || symbol == 2 ? 1 : -1;
  }
}
