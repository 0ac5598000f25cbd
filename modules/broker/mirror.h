// SPDX-License-Identifier: GPL-3.0-or-later

/*!
 * \file
 * \brief Knows the hosts on a link that repeat what others said: reflectors and other routers.
 *
 * All that we multicast ends in a mark. So whoever sends the mark is another router like us, or
 * passes our packets on. What such a mirror says is not advertised, and keeps no name alive that
 * is known at first hand. That leaves no way for a record to go round in a circle.
 */

#pragma once

#include "common/mesh/routers.h"
#include "modules/broker/cache.h"

#define MIRRORS_MAX 16 /*!< Addresses on one link. One more replaces the longest silent. */
#define MIRROR_TIME (7200 * HN_SECOND)

#define DEPARTURES_MAX 1024 /*!< Names on all links. One more replaces the oldest. */
#define DEPARTURE_TIME (5 * HN_SECOND)

#define MIRROR_MARK_SIZE 41

/*! \brief All zeros knows of none. */
typedef struct {
	hn_addr_t addrs[MIRRORS_MAX];
	hn_time_t until[MIRRORS_MAX];
	hn_time_t next_beacon;
} mirrors_t;

/*! \brief Ends a message with the mark, for which it has room. Returns its new size. */
size_t mirror_mark(uint8_t *wire, size_t size, uint8_t link_number);

/*! \brief With mod-homenet-peer, the mark names the router too. */
size_t mirror_mark_size(void);

/*! \param[out] peer  Set if there is a mark: the other router of the home that made it, or NULL. */
bool mirror_is_marked(mdns_reader_t reader, const hn_router_t **peer);

bool mirrors_have(const mirrors_t *mirrors, const hn_addr_t *addr);

/*! \brief Returns true if the address is new. */
bool mirrors_add(mirrors_t *mirrors, const hn_addr_t *addr);

/*! \brief Is a node's device there, or dormant, by the word of a host that is no mirror? */
bool mirror_is_firsthand(const node_t *node);

/*!
 * \brief Notes that a lower-case name has gone.
 *
 * A reflector keeps a record for a second after its goodbye (RFC 6762 10.1), and meanwhile
 * answers with the whole TTL.
 */
void mirror_note_departure(const knot_dname_t *key);

/*! \brief The same for each goodbye in a message of ours, or of another router of the home. */
void mirror_note_goodbyes(const uint8_t *wire, size_t size);

/*! \brief Is this name known at first hand on some link, advertised by us, or just gone? */
bool mirror_is_copy(const subject_t *subject);
