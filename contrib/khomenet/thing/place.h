// SPDX-License-Identifier: GPL-3.0-or-later

/*!
 * \file
 * \brief What router advertisements and DHCPv6 say about the link where the device is.
 */

#pragma once

#include <libknot/dname.h>

#include "common/base/timer.h"
#include "common/net/addr.h"

/*! \brief Further ones are left out until there is room. */
#define PLACE_PREFIXES_MAX 4
#define PLACE_DOMAINS_MAX  3

/*! \brief Of routers and resolvers. The one that was heard of longest ago makes room. */
#define PLACE_AUTHORITIES_MAX 16

/*! \brief How long the routers known so far have to show that they are still there. */
#define PLACE_DOUBT (12 * HN_SECOND)

#define DHCP_REQUEST_SIZE 22

/*! \brief In all of these, an `end` of 0 marks a free slot. */
typedef struct {
	hn_prefix_t prefix;
	bool on_link;
	hn_time_t preferred_end, end;
} place_prefix_t;

typedef struct {
	knot_dname_storage_t name;
	hn_time_t advert_end, dhcp_end, end;
} place_domain_t;

typedef struct {
	place_prefix_t prefixes[PLACE_PREFIXES_MAX];
	place_domain_t domains[PLACE_DOMAINS_MAX];
	hn_addr_t resolver;
	hn_time_t resolver_end;
	bool resolver_by_dhcp;
	hn_time_t dhcp_retry_max;                     /*!< The server's INF_MAX_RT, or 0. */
	bool has_dhcp;                                /*!< A router has set the M or O flag. */
	hn_addr_t authorities[PLACE_AUTHORITIES_MAX]; /*!< The latest first. */
} place_t;

typedef enum {
	ADVERT_INVALID,
	ADVERT_TAKEN,
	ADVERT_STRANGE, /*!< It has only new prefixes: the device may have moved. Solicit. */
} advert_result_t;

/*! \brief The caller has checked the source and the hop limit. */
advert_result_t place_take_advert(place_t *place, const hn_addr_t *router, const uint8_t *bytes,
                                  size_t size, hn_time_t now);

/*! \brief Only a default router's does (RFC 7559 2.1). The advertisement must be valid. */
bool place_advert_ends_soliciting(const uint8_t *advert);

/*! \brief An Information-request (RFC 8415 18.2.6). \a id has 24 bits. */
void place_write_request(uint8_t out[DHCP_REQUEST_SIZE], uint32_t id, hn_time_t elapsed);

/*! \brief Returns when to ask again, or 0 if this is no valid reply to the request. */
hn_time_t place_take_reply(place_t *place, uint32_t id, const uint8_t *bytes, size_t size,
                           hn_time_t now);

/*! \brief Forgets what has ended. Returns the next end, or \a latest if that is sooner. */
hn_time_t place_expire(place_t *place, hn_time_t now, hn_time_t latest);

bool place_has_address(const place_t *place, const hn_addr_t *addr);

/*! \brief Has it advertised itself as a router, or been announced as a resolver, on this link? */
bool place_believes(const place_t *place, const hn_addr_t *sender);

/*! \brief Reads a domain of host-name labels, in lower case. */
bool place_parse_domain(knot_dname_storage_t out, const char *text);
