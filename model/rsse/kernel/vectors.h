// What the detectors share: vectors with a frame in each lane, and tables that lanes look up.
//
// example.h lists the parameters, which specialise.py gives.
#ifndef RSSE_VECTORS_H
#define RSSE_VECTORS_H

#include <type_traits>

#include "batch.h"

#ifndef SPECIALISED
#include "example.h"
#endif

#if defined(__AVX512BW__)
constexpr int BYTES = 64;
#elif defined(__AVX2__)
constexpr int BYTES = 32;
#else
constexpr int BYTES = 16;  // SSE2 and NEON; elsewhere the compiler makes scalars of them
#endif

#define METHOD inline __attribute__((always_inline))
#define INLINE static METHOD
#define LAMBDA(...) [&](__VA_ARGS__) __attribute__((always_inline))
#define UNROLLED _Pragma("GCC unroll 16")
#define ROLLED _Pragma("GCC unroll 1")

// A function that is compiled once, with registers of its own.
#if __has_attribute(noclone)
#define APART __attribute__((noinline, noclone))
#else
#define APART __attribute__((noinline))
#endif

// A Word holds survivor symbols or a comparison.
typedef Lane Metric __attribute__((vector_size(BYTES)));
typedef Metric AnyMetric __attribute__((may_alias));  // GCC's memcpy moves halves, which stalls
typedef WordLane Word __attribute__((vector_size(BYTES)));
typedef std::make_unsigned_t<WordLane> UnsignedLane;
typedef UnsignedLane Unsigned __attribute__((vector_size(BYTES)));
typedef Entry Entries __attribute__((vector_size(BYTES)));

constexpr int LANES = BYTES / sizeof(Lane), TAPS = MEMORY + 1;
constexpr int WINDOWS = 1 << 2 * TAPS, HISTORIES = WINDOWS / 4;
constexpr WordLane HISTORY_BITS = HISTORIES - 1;
constexpr Metric NOTHING = -Metric{};  // adding −0 changes nothing, and so takes no instruction

template <class Workspace>
INLINE Workspace &aligned(void *memory) {
  return *(Workspace *)((uintptr_t(memory) + 63) & ~uintptr_t(63));
}

// A number that is still a constant as an argument.
template <int VALUE>
using Index = std::integral_constant<int, VALUE>;

// The Nth of some numbers, counted from 0.
template <int N, int FIRST, int... REST>
constexpr int NTH = NTH<N - 1, REST...>;
template <int FIRST, int... REST>
constexpr int NTH<0, FIRST, REST...> = FIRST;

template <int COUNT, class Visit>
INLINE void for_each(const Visit &visit) {
  if constexpr (COUNT > 1) for_each<COUNT - 1>(visit);
  visit(Index<COUNT - 1>());
}

// Tells whether the mask `lanes` has any of the vector that begins at `lane`.
INLINE bool any_of(uint32_t lanes, int lane) { return lanes >> lane << (32 - LANES); }

// A row of a batch has all FRAMES lanes, whatever the vector width. These move one vector of it.
template <class Value, class Vector>
INLINE void load(const Value *row, int lane, Vector &vector) {
  __builtin_memcpy(&vector, row + lane, BYTES);
}

template <class Vector, class Value>
INLINE void save(Vector vector, int lane, Value *row) {
  __builtin_memcpy(row + lane, &vector, BYTES);
}

// The same for a row of bytes, such as symbols.
INLINE Word load_bytes(const void *row, int lane) {
  Word word;
  ROLLED for (int l = 0; l < LANES; l++) word[l] = ((const uint8_t *)row)[lane + l];
  return word;
}

INLINE void save_bytes(Word word, int lane, void *row) {
  typedef int8_t Bytes __attribute__((vector_size(LANES)));
  const Bytes bytes = __builtin_convertvector(word, Bytes);
  __builtin_memcpy((uint8_t *)row + lane, &bytes, LANES);
}

// A value for each window, such as its energy. A state fixes some bits of its history, and each
// lane's survivor supplies the OPEN ones.
struct alignas(BYTES) Table {
  static constexpr int ROW = HISTORIES < LANES ? LANES : HISTORIES;
  Lane by_symbol[4][ROW];    // a short row repeats, so that older symbols make no difference
  Entry by_window[WINDOWS];  // 16 bits are held twice: only a 32-bit broadcast is a plain load

  void set(int window, double value) {
    for (int i = window >> 2; i < ROW; i += HISTORIES) by_symbol[window & 3][i] = Entry(value);
    by_window[window] = Entry(value) * (sizeof(Lane) == 2 ? 0x10001 : 1);
  }
};

INLINE Metric lesser(Metric a, Metric b) { return b < a ? b : a; }

// AVX-512 has short forms of three steps, which compilers do not find.
#if defined(__AVX512BW__)

constexpr int PERMUTED = LANES;  // entries

#define ASM(NAME, OPERANDS, ...)                                        \
  if constexpr (sizeof(Lane) == 2) asm(NAME "w " OPERANDS __VA_ARGS__); \
  if constexpr (sizeof(Lane) == 4) asm(NAME "d " OPERANDS __VA_ARGS__); \
  if constexpr (sizeof(Lane) == 8) asm(NAME "q " OPERANDS __VA_ARGS__)

// Each lane takes the entry of `row` that the lowest bits of its `index` name.
INLINE Metric permuted(const Lane *row, Word index) {
  Metric out;
  ASM("vperm", "%2, %1, %0", : "=v"(out) : "v"(index), "m"(*(const AnyMetric *)row));
  return out;
}

// Each lane takes `set` or `clear`, by that `bit` of its `word`.
INLINE Metric by_bit(Word word, WordLane bit, Metric set, Metric clear) {
  uint32_t mask;
  Metric out;
  ASM("vptestm", "%2, %1, %0", : "=Yk"(mask) : "v"(word), "v"(bit - Word{}));
  ASM("vpblendm", "%2, %1, %0%{%3%}", : "=v"(out) : "v"(clear), "v"(set), "Yk"(mask));
  return out;
}

// Each lane lowers its whole number to `limit`, if that `bit` of its `word` is set.
INLINE Word lesser_by_bit(Word word, WordLane bit, Word number, Word limit) {
  uint32_t mask;
  ASM("vptestm", "%2, %1, %0", : "=Yk"(mask) : "v"(word), "vm"(bit - Word{}));
  ASM("vpmins", "%1, %0, %0%{%2%}", : "+v"(number) : "v"(limit), "Yk"(mask));
  return number;
}

#else

constexpr int PERMUTED = 0;
Metric permuted(const Lane *row, Word index);

INLINE Metric by_bit(Word word, WordLane bit, Metric set, Metric clear) {
  return (word & bit) != 0 ? set : clear;
}

INLINE Word lesser_by_bit(Word word, WordLane bit, Word number, Word limit) {
  const Unsigned own = (Unsigned)number, other = (Unsigned)(limit | ((word & bit) == 0));
  return (Word)(other < own ? other : own);
}

#endif

// Returns each lane's entry. `window` has the open bits clear.
template <int OPEN>
INLINE Metric look_up(const Table &table, int window, Word history) {
  if constexpr (OPEN == 0) {
    return (Metric)(table.by_window[window] - Entries{});
  } else if constexpr (OPEN < PERMUTED) {
    return permuted(table.by_symbol[window & 3] + (window >> 2 & -LANES), history);
  } else {
    constexpr int bit = 1 << (31 - __builtin_clz(OPEN));
    const Metric set = look_up<OPEN - bit>(table, window + 4 * bit, history);
    return by_bit(history, bit, set, look_up<OPEN - bit>(table, window, history));
  }
}

// Marks the lanes whose `history` belongs to the state.
INLINE Word is_in(int state, Word history) {
  return (history & WordLane(~OPEN_BITS[state])) == FIRST_HISTORY[state];
}

#endif
