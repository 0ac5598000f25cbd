// SPDX-License-Identifier: GPL-3.0-or-later

/*!
 * \file
 * \brief The rules that decide among the claims for one name.
 *
 * Pure functions of the claims and the home: no clock, no table, no order of arrival.
 */

#pragma once

#include "common/names/listing.h"
#include "common/net/home.h"

/*! \brief All devices' claims, the operator's and the router's. */
#define HN_RIVALS_MAX (HN_NAME_CLAIMS_MAX + HN_GIVEN_CLAIMS_MAX + 1)

/*! \brief How well an address, or a claim by its best one, fits the place it came from. */
typedef enum {
	HN_FIT_NONE,    /*!< Never served. */
	HN_FIT_HEARSAY, /*!< Belongs elsewhere, as in a reflector's echo. Served if nothing fits. */
	HN_FIT_FULL,
} hn_fit_t;

/* There is one for each name, so the members are narrow and leave no holes. */
struct hn_claim {
	/* What the source said. */
	char link_name[IF_NAMESIZE];
	hn_owner_t owner;
	hn_records_t records, subtypes;
	hn_time_t expires;
	uint64_t preference;
	hn_router_id_t router; /*!< Of a copy; its link's name is then a key. */
	hn_source_t source : 8;
	bool unlisted : 1, guest : 1, secondhand : 1, decided : 1;

	/* What follows from the home. */
	bool isolated : 1; /*!< Its link is. */
	hn_fit_t fit : 2;
	int16_t link;
	const hn_claim_t *host; /*!< A service's; it may be the service's own claim. */

	/* What time and the links have shown. */
	uint64_t since;   /*!< Logical time of first sight. */
	uint64_t *gained; /*!< The same for each address of a registration, in their order. */
	uint32_t ttl_max;
	uint8_t seen_mac[HN_MAC_SIZE];
	bool expired : 1, absent : 1;

	/* What settling decided. */
	bool supreme : 1; /*!< Only isolated links contest its name: it is browsed unnumbered. */
	uint8_t number;   /*!< The number in its numbered name. */
	int16_t variant;  /*!< Which of those it has, or HN_UNRANKED. */
	int16_t device;   /*!< The rank of its device: 0 has the name. HN_UNRANKED if ignored. */

	/* Its place in the namespace. */
	struct hn_node *node;
	hn_claim_t *next_in_node;
	hn_listing_t *listings;
	hn_listing_t first_listings[2]; /*!< Nearly every claim needs two. */
	hn_timer_t timer;
	void *replica; /*!< For the claims' observer. */

	knot_dname_t name[];
};

#define HN_UNRANKED (-1)

/*! \brief A numbered name has a letter from the second variant on: janus-1, janus-1b. */
#define HN_VARIANTS_MAX 26

static inline bool hn_claim_is_device(const hn_claim_t *claim)
{
	return claim->source != HN_SOURCE_OPERATOR && claim->source != HN_SOURCE_ROUTER;
}

/*! \brief An operator's name from the options or a hosts file, which their zone overrides type by
 * type. */
static inline bool hn_claim_is_fallback(const hn_claim_t *claim)
{
	return claim->source == HN_SOURCE_OPERATOR && claim->unlisted;
}

/*! \brief A lease that the owner has granted for good, to keep a device's name and addresses. */
static inline bool hn_claim_is_pin(const hn_claim_t *claim)
{
	return claim->source == HN_SOURCE_LEASE && claim->decided;
}

/*! \brief One that the public view made from the neighbour table. No true lease is unlisted. */
static inline bool hn_claim_is_overheard(const hn_claim_t *claim)
{
	return claim->source == HN_SOURCE_LEASE && claim->unlisted;
}

/*! \brief Does it tell what mDNS says on some link? */
static inline bool hn_claim_is_discovered(const hn_claim_t *claim)
{
	return claim->source == HN_SOURCE_MDNS || claim->source == HN_SOURCE_SLEEPER ||
	       claim->source == HN_SOURCE_REMOTE;
}

/*! \brief Is a claim on this link, or HN_NO_LINK, that of an isolated one? */
static inline bool hn_claim_is_guests(const hn_home_t *home, const hn_claim_t *claim, int link)
{
	return (link != HN_NO_LINK) ? hn_home_isolates(home, link) : claim->guest;
}

/*! \brief The logical time since which a claim has had an address; 0 if it lacks it. */
uint64_t hn_address_since(const hn_claim_t *claim, const hn_addr_t *addr);

/*! \brief The subdomain in which a CoRE service is listed too, or NULL. */
const knot_dname_t *hn_claim_sector(const hn_home_t *home, const hn_claim_t *claim);

/*! \brief What an address is to its claim; the fit follows from that. */
typedef enum {
	HN_ADDRESS_FITS,
	HN_ADDRESS_ELSEWHERE, /*!< Not on the claim's link, so hearsay. */
	HN_ADDRESS_LINK_LOCAL,
	HN_ADDRESS_OUTDATED, /*!< Its prefix is deprecated or lost. */
	HN_ADDRESS_OF_NO_HOST,
	HN_ADDRESS_FOREIGN, /*!< In no prefix of the home. */
} hn_address_case_t;

/*! \brief Needs the claim's link, like the next. */
hn_address_case_t hn_address_case(const hn_home_t *home, const hn_claim_t *claim,
                                  const hn_addr_t *addr);

hn_fit_t hn_address_fit(const hn_home_t *home, const hn_claim_t *claim, const hn_addr_t *addr);

/*! \brief Is this one of the addresses that the claim is served with? */
static inline bool hn_address_counts(const hn_home_t *home, const hn_claim_t *claim,
                                     const hn_addr_t *addr)
{
	return addr->size > 0 && claim->fit != HN_FIT_NONE &&
	       hn_address_fit(home, claim, addr) == claim->fit;
}

/*! \brief Sets a claim's link and fit; a service needs its host, settled, first. */
void hn_assess(const hn_home_t *home, hn_claim_t *claim);

/*! \brief Are two assessed claims with addresses those of one device? */
bool hn_same_host(const hn_home_t *home, const hn_claim_t *a, const hn_claim_t *b);

/*!
 * \brief Groups assessed claims by device and ranks the devices.
 *
 * \param claims  Left with the ranked ones only, best first, each device's together.
 * \return How many are left.
 */
size_t hn_settle(const hn_home_t *home, hn_claim_t *claims[], size_t count);

/*! \brief The rules that rank devices, in their order. */
typedef enum {
	HN_GROUND_NONE, /*!< None puts the first before the second. */
	HN_GROUND_TRUST,
	HN_GROUND_SOURCE,
	HN_GROUND_PRESENCE,
	HN_GROUND_NEWER, /*!< Of two that have left. */
	HN_GROUND_EARLIER,
} hn_ground_t;

/*! \brief By which rule one device goes before another, given all ranked claims of their name. */
hn_ground_t hn_ground(hn_claim_t *const ranked[], size_t count, int first, int second);

/*! \brief `janus-2` or `Janus (2)`, cut to fit. False if the claim has no such name. */
bool hn_numbered_name(const hn_claim_t *claim, knot_dname_storage_t out);

/*! \brief The name that a served claim has got by itself: the bare one if it won. */
void hn_won_name(const hn_claim_t *claim, knot_dname_storage_t out);

/*! \brief The name that leads to a served claim: the one that the owner gave, or else that. */
void hn_served_name(const hn_claim_t *claim, knot_dname_storage_t out);
