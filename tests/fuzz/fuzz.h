// SPDX-License-Identifier: GPL-3.0-or-later

/*!
 * \file
 * \brief What a fuzz target defines, and what it can use.
 */

#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <stdlib.h>

static inline void require(bool condition)
{
	if (!condition) {
		abort();
	}
}

/*! \brief The target's: takes one input, leaves no state behind, and returns 0. */
int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

/*! \brief The target's: calls fuzz_seed() for each input to start from. */
void fuzz_seeds(void);

void fuzz_seed(const void *data, size_t size);

/*! \brief Starts libdnssec's random numbers over, so that an input always does the same. */
void fuzz_reset_random(void);

typedef void (*fuzz_reader_f)(const uint8_t *data, size_t size);

/*! \brief For a target of several readers: the first byte picks the one that gets the rest. */
int fuzz_dispatch(const fuzz_reader_f *readers, size_t count, const uint8_t *data, size_t size);

/*! \brief A seed for the reader with this index. */
void fuzz_seed_for(uint8_t reader, const void *data, size_t size);

#define FUZZ_SEED_FOR(reader, literal) fuzz_seed_for(reader, literal, sizeof(literal) - 1)

/*! \brief A folder of our own, which goes at the exit. */
const char *fuzz_folder(void);

/*! \brief Writes a file there. Returns its path, which lasts until the next call. */
const char *fuzz_file(const char *name, const void *data, size_t size);
