// SPDX-License-Identifier: GPL-3.0-or-later

/*!
 * \file
 * \brief The DNS messages about routers' zones; doc/mesh/transfer.md shows them.
 */

#pragma once

#include <libknot/libknot.h>

#include "modules/peer/transfer/zone.h"

#define MESSAGE_MAX UINT16_MAX
#define RRTYPE_ROW  65280

/*! \brief A message being written into MESSAGE_MAX bytes. All records are at the zone's apex. */
typedef struct {
	uint8_t *wire;
	size_t size;
	size_t primary_at; /*!< Of the first SOA's MNAME, which the others point to. */
} draft_t;

draft_t draft_begin(uint8_t *wire, uint16_t id, uint8_t opcode, hn_router_id_t zone, uint16_t type);

/*! \brief A reply with the request's question, if that could be read. */
draft_t draft_reply(uint8_t *wire, const knot_pkt_t *request, uint8_t rcode);

/*! \brief All SOAs of a message are of one incarnation. */
void draft_soa(draft_t *draft, knot_section_t section, edition_t edition);

void draft_record(draft_t *draft, const record_t *record);

/*! \brief Adds OPT, with the zone's age unless \a born is NULL. */
void draft_edns(draft_t *draft, const int64_t *born, uint8_t extended_rcode);

/*! \brief Adds OPT, with an extended DNS error. */
void draft_extended_error(draft_t *draft, uint16_t code);

/*! \brief The router whose zone has this name, or 0. */
hn_router_id_t message_zone(const knot_dname_t *name);

/*! \brief Reads a zone's SOA. The incarnation is 0 if its MNAME names none. */
bool message_soa(const knot_rrset_t *record, hn_router_id_t zone, edition_t *edition);

/*! \brief Reads when the zone's incarnation began, by our clock. */
bool message_born(const knot_pkt_t *message, int64_t *born);

/*! \brief Reads exactly so many lower-case hex digits; 0 if they are not. */
uint64_t hex_number(const uint8_t *text, size_t size, size_t digits);
