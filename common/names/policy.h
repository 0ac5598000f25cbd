// SPDX-License-Identifier: GPL-3.0-or-later

/*!
 * \file
 * \brief Who sees what: the rules `share` and `hide`. Loop only.
 *
 * An audience is the index of an isolated link, or HN_TRUSTED for all other inside clients.
 */

#pragma once

#include "common/names/settle.h"

#define HN_RULES_MAX 256 /*!< Of each kind. */

typedef enum {
	HN_RULE_SHARE, /*!< Isolated links see it. */
	HN_RULE_HIDE,  /*!< Nobody sees it but an isolated link that it is on. */
	HN_RULE_COUNT,
} hn_rule_t;

/*! \brief Reads `_ipp._tcp`, `Hall Printer._ipp._tcp` or `nas`, as a lower-case name in `local`. */
bool hn_rule_parse(knot_dname_storage_t out, const char *text);

/*! \brief Takes over \a count such names from malloc(), and has all names rendered anew. */
void hn_rules_set(hn_rule_t kind, knot_dname_storage_t *names, size_t count);

/*! \brief Could hn_rule_parse() have given this lower-case name? */
bool hn_rule_is_valid(const knot_dname_t *rule);

/*! \brief The same at every router. */
uint64_t hn_rule_digest(const knot_dname_t *rule);

/*! \brief Sorts and copies the digests of what other routers hide. False without memory. */
bool hn_rules_hide_also(uint64_t *hidden, size_t count);

/*! \brief The rule with this index, or NULL past the last. */
const knot_dname_t *hn_rule(hn_rule_t kind, size_t index);

/*! \brief May an audience see this name of another link, by the rules alone? */
bool hn_rules_allow(int audience, const knot_dname_t *name, const knot_dname_t *domain);

/*! \brief The rule that decides whether an audience sees a claim. */
typedef enum {
	HN_UNSEEN_HIDDEN,
	HN_UNSEEN_ISOLATED,
	HN_SEEN_TRUSTED,
	HN_SEEN_OWN_LINK,
	HN_SEEN_SHARED,
	HN_SEEN_SHARED_SERVICE, /*!< It is the host of one. */
} hn_sight_t;

hn_sight_t hn_claim_sight(const hn_home_t *home, int audience, const hn_claim_t *claim);

/*!
 * \brief May an audience see all of a settled claim?
 *
 * Of the operator's and the router's claims it may see a part even if not; see render.c.
 */
bool hn_claim_is_visible(const hn_home_t *home, int audience, const hn_claim_t *claim);
