// SPDX-License-Identifier: GPL-3.0-or-later

/*!
 * \file
 * \brief A number that moves on whenever a local answer may have become different.
 *
 * A worker reads it before anything that it answers from. What it then finds holds for as long
 * as the number stays the same.
 */

#pragma once

#include <stdatomic.h>

extern atomic_uint hn_present_epoch;

static inline unsigned hn_epoch(void)
{
	return atomic_load_explicit(&hn_present_epoch, memory_order_acquire);
}

/*! \brief To be called just after workers can see the change. */
void hn_epoch_end(void);
