/* Register map of rsse_top. Offsets are in bytes; every access is 32 bits. See README.md. */
#ifndef RSSE_REGISTERS_H
#define RSSE_REGISTERS_H

#include <stdint.h>

#define RSSE_COMMIT ${COMMIT}u
#define RSSE_IDENTITY ${IDENTITY}u
#define RSSE_BUILD ${BUILD}u
#define RSSE_COEFFICIENT(i) (${COEFFICIENTS}u + 4u * (i))
#define RSSE_ENERGY(i) (${ENERGIES}u + 4u * (i))

#define RSSE_IDENTITY_VALUE 0x52535345u
#define RSSE_BUILD_VALUE ${build}u
#define RSSE_COEFFICIENT_COUNT ${coefficient_count}u
#define RSSE_COEFFICIENT_BITS ${coefficient_bits}u
#define RSSE_ENERGY_COUNT ${energy_count}u
#define RSSE_ENERGY_BITS ${energy_bits}u
${equaliser_part}
/* Loads a channel for the frames that start from now on. Returns 0, having written nothing,
 * while an earlier channel still waits for its frame boundary. */
static inline int rsse_load(volatile uint32_t *base, const int32_t *coefficients,
                            const uint32_t *energies) {
  unsigned i;
  if (base[RSSE_COMMIT / 4] & 1u) return 0;
  for (i = 0; i < RSSE_COEFFICIENT_COUNT; i++)
    base[RSSE_COEFFICIENT(i) / 4] = (uint32_t)coefficients[i];
  for (i = 0; i < RSSE_ENERGY_COUNT; i++) base[RSSE_ENERGY(i) / 4] = energies[i];
  base[RSSE_COMMIT / 4] = 1u;
  return 1;
}

#endif
