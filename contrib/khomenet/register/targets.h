// SPDX-License-Identifier: GPL-3.0-or-later

/*!
 * \file
 * \brief The order in which to try the targets of SRV records (RFC 2782).
 */

#pragma once

#include <libknot/dname.h>

typedef struct {
	uint16_t priority, weight, port;
	knot_dname_storage_t name;
} target_t;

/*!
 * \brief Sorts by priority. Among equals, the chance to come next is proportional to the weight.
 *
 * \param draw  Gives a random number below its argument.
 */
void targets_order(target_t *targets, unsigned count, uint32_t (*draw)(uint32_t limit));
