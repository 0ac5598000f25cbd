// SPDX-License-Identifier: GPL-3.0-or-later

/*!
 * \file
 * \brief A cap on memory that holds under a sanitizer too, which no resource limit does.
 */

#pragma once

#include <malloc.h>

#include "tests/unit/unit.h"

/*! \brief For what the allocator caches, and a map that has just grown. */
#define HEAP_SLACK ((size_t)64 << 10)

#if defined(__SANITIZE_ADDRESS__) || defined(__SANITIZE_THREAD__)
size_t __sanitizer_get_current_allocated_bytes(void);
#define heap_in_use __sanitizer_get_current_allocated_bytes
#else
static inline size_t heap_in_use(void)
{
	struct mallinfo2 heap = mallinfo2();
	return heap.uordblks + heap.hblkhd;
}
#endif

/*! \brief What came after heap_in_use() gave \a before has been kept nowhere. */
#define assert_heap_within(before) assert_in_range(heap_in_use(), 0, (before) + HEAP_SLACK)
