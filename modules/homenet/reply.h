// SPDX-License-Identifier: GPL-3.0-or-later

/*!
 * \file
 * \brief Copies a view's records into a reply.
 */

#pragma once

#include "common/names/records.h"

/*! \brief A name, and where the reply already spells it out. */
typedef struct {
	const knot_dname_t *name;
	size_t position; /*!< 0 for nowhere. */
} owner_t;

/*! \brief Records that follow each other in a set, such as all of one type. */
typedef struct {
	const hn_rr_t *first, *end;
} span_t;

/*! \brief The records of a type, or all for ANY. \a first is NULL if there are none. */
span_t span_of(const hn_records_t *records, uint16_t type);

static inline const hn_rr_t *rr_after(const hn_rr_t *rr)
{
	return (const hn_rr_t *)((const uint8_t *)rr + hn_rr_size(rr));
}

static inline span_t span_of_one(const hn_rr_t *rr)
{
	return (span_t){ rr, rr_after(rr) };
}

/*! \brief Adds one record, and returns where its data went, or 0 if it does not fit. */
size_t reply_put_rr(knot_pkt_t *reply, knot_section_t section, owner_t owner, const hn_rr_t *rr);

/*! \brief Lowers the TTL of the record whose data went to a position. */
void reply_lower_ttl(knot_pkt_t *reply, size_t position, uint32_t ttl_max);

/*! \brief Adds all records or none. */
bool reply_put_span(knot_pkt_t *reply, knot_section_t section, owner_t owner, span_t span);

/*!
 * \brief Adds a PTR to the answer, with its target shortened if it lies beside the question.
 *
 * \return Where the target went, or 0 if the record does not fit.
 */
size_t reply_put_ptr(knot_pkt_t *reply, owner_t owner, const hn_rr_t *ptr);

/*! \brief Writes an OPT that has no options, in the room that knotd has reserved for it. */
void reply_put_bare_opt(knot_pkt_t *reply, knot_rrset_t *opt);
