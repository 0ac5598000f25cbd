// SPDX-License-Identifier: GPL-3.0-or-later

/*!
 * \file
 * \brief Comes first in every file of a ThreadSanitizer build.
 *
 * liburcu publishes a pointer by a barrier and a volatile store, which the sanitizer takes for a
 * plain one. This says the same in terms that it knows.
 */

#pragma once

#include <urcu.h>

#undef rcu_assign_pointer
#define rcu_assign_pointer(place, value) __atomic_store_n(&(place), (value), __ATOMIC_RELEASE)
