// SPDX-License-Identifier: GPL-3.0-or-later

/*!
 * \file
 * \brief Tells the types of data from those of questions and of messages (RFC 6895 3.1).
 */

#pragma once

#include <libknot/descriptor.h>
#include <stdbool.h>

#define HN_META_TYPE_MIN 128

/*! \brief knot_rrtype_is_metatype() misses most of the range, and counts SIG in. */
static inline bool hn_type_is_data(uint16_t type)
{
	return type != 0 && type != KNOT_RRTYPE_OPT &&
	       (type < HN_META_TYPE_MIN || type > KNOT_RRTYPE_ANY);
}
