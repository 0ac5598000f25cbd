// SPDX-License-Identifier: GPL-3.0-or-later

/*!
 * \file
 * \brief A listing: the tie between a claim and a name under which it shows.
 */

#pragma once

#include "common/names/claim.h"

/*! \brief Why a claim is listed under a name. */
typedef enum {
	HN_LISTED_HOLDER,  /*!< Its records are served there. */
	HN_LISTED_REVERSE, /*!< The name is the reverse of one of its addresses. */
	HN_LISTED_BROWSE,  /*!< The name is its service type, or a subtype. */
	HN_LISTED_TARGET,  /*!< The name is its host's, whose fate it shares. */
	HN_LISTED_ON_LINK, /*!< The name is its own, in its link's zone. */
	HN_LISTED_BLOCKED, /*!< It would take this numbered name if that were free. */
} hn_role_t;

typedef struct hn_listing {
	struct hn_listing *next_in_node;
	struct hn_listing *previous_in_node; /*!< Before the first comes the last. */
	struct hn_listing *next_of_claim;
	struct hn_node *node;
	hn_claim_t *claim;
	hn_role_t role;
	bool given; /*!< A holder by the owner's rename. */
} hn_listing_t;
