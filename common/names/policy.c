// SPDX-License-Identifier: GPL-3.0-or-later

#include <ctype.h>
#include <stdlib.h>
#define XXH_INLINE_ALL
#include <xxhash.h>

#include "common/names/name.h"
#include "common/names/namespace.h"
#include "common/names/policy.h"

#define LOCAL        ((const knot_dname_t *)"\5local")
#define ESCAPED_SIZE 3 // The digits of \DDD.

static struct {
	knot_dname_storage_t *names; // Sorted.
	size_t count;
} rules[HN_RULE_COUNT];

// What other routers hide, sorted.
static uint64_t *digests;
static size_t digest_count;

/*! \brief Puts a label before a name. Dots are part of it, with a backslash or without. */
static bool prepend(knot_dname_storage_t name, const char *text, const char *end)
{
	uint8_t label[KNOT_DNAME_MAXLABELLEN];
	size_t size = 0;
	for (; text < end && size < sizeof(label); size++) {
		unsigned byte = (uint8_t)*text++;
		if (byte == '\\' && end - text >= ESCAPED_SIZE && isdigit((uint8_t)text[0]) &&
		    isdigit((uint8_t)text[1]) && isdigit((uint8_t)text[2])) {
			byte = 100 * (text[0] - '0') + 10 * (text[1] - '0') + (text[2] - '0');
			text += ESCAPED_SIZE;
		} else if (byte == '\\' && text < end) {
			byte = (uint8_t)*text++;
		}
		if (byte > UINT8_MAX) {
			return false;
		}
		label[size] = byte;
	}
	return text == end && size > 0 && hn_name_child(name, label, size, name);
}

bool hn_rule_parse(knot_dname_storage_t out, const char *text)
{
	const char *end = text + strlen(text);
	end -= end > text && end[-1] == '.';
	size_t suffix = strlen(".local");
	if ((size_t)(end - text) > suffix && strncasecmp(end - suffix, ".local", suffix) == 0) {
		end -= suffix;
	}

	// The last two labels may be a type; all before them is one label.
	hn_name_copy(out, LOCAL);
	const char *dot;
	for (int i = 0; i < 2 && (dot = memrchr(text, '.', end - text)) != NULL; i++) {
		if (!prepend(out, dot + 1, end)) {
			return false;
		}
		end = dot;
	}
	if (!prepend(out, text, end)) {
		return false;
	}

	knot_dname_to_lower(out);
	return hn_rule_is_valid(out);
}

bool hn_rule_is_valid(const knot_dname_t *rule)
{
	hn_shape_t shape = hn_name_shape(rule, LOCAL);
	return (shape == HN_SHAPE_TYPE || shape == HN_SHAPE_INSTANCE ||
	        (shape == HN_SHAPE_HOST && rule[1] != '_')) &&
	       !knot_dname_is_wildcard(rule);
}

uint64_t hn_rule_digest(const knot_dname_t *rule)
{
	return XXH64(rule, knot_dname_size(rule), 0);
}

static int compare_digests(const void *a, const void *b)
{
	uint64_t first = *(const uint64_t *)a, second = *(const uint64_t *)b;
	return (first > second) - (first < second);
}

bool hn_rules_hide_also(uint64_t *hidden, size_t count)
{
	size_t size = count * sizeof(*hidden);
	if (count > 0) {
		qsort(hidden, count, sizeof(*hidden), compare_digests);
	}
	if (count == digest_count && (count == 0 || memcmp(hidden, digests, size) == 0)) {
		return true;
	}

	uint64_t *copy = NULL;
	if (count > 0) {
		if ((copy = malloc(size)) == NULL) {
			return false;
		}
		memcpy(copy, hidden, size);
	}
	free(digests);
	digests = copy;
	digest_count = count;
	hn_namespace_review();
	return true;
}

static int compare_names(const void *a, const void *b)
{
	return knot_dname_cmp(a, b);
}

void hn_rules_set(hn_rule_t kind, knot_dname_storage_t *names, size_t count)
{
	if (count > 0) {
		qsort(names, count, sizeof(*names), compare_names);
	}
	bool changed = count != rules[kind].count;
	for (size_t i = 0; i < count && !changed; i++) {
		changed = !knot_dname_is_equal(names[i], rules[kind].names[i]);
	}
	free(rules[kind].names);
	rules[kind].names = names;
	rules[kind].count = count;
	if (changed) {
		hn_namespace_review();
	}
}

const knot_dname_t *hn_rule(hn_rule_t kind, size_t index)
{
	return (index < rules[kind].count) ? rules[kind].names[index] : NULL;
}

static bool has_rule(hn_rule_t kind, const knot_dname_t *key)
{
	if (kind == HN_RULE_HIDE && digest_count > 0 &&
	    bsearch(&(uint64_t){ hn_rule_digest(key) }, digests, digest_count, sizeof(*digests),
	            compare_digests) != NULL) {
		return true;
	}
	return rules[kind].count > 0 && bsearch(key, rules[kind].names, rules[kind].count,
	                                        sizeof(*rules[kind].names), compare_names) != NULL;
}

/*! \brief Does a rule cover a name in \a domain: itself, or as an instance or subtype its type? */
static bool rules_cover(hn_rule_t kind, const knot_dname_t *name, const knot_dname_t *domain)
{
	knot_dname_storage_t key;
	if ((rules[kind].count == 0 && (kind != HN_RULE_HIDE || digest_count == 0)) ||
	    !hn_name_move(key, name, domain, LOCAL)) {
		return false;
	}

	knot_dname_to_lower(key);
	switch (hn_name_shape(key, LOCAL)) {
	case HN_SHAPE_INSTANCE:
		return has_rule(kind, key) || has_rule(kind, hn_name_parent(key));
	case HN_SHAPE_SUBTYPE:
		return has_rule(kind, hn_name_parent(hn_name_parent(key)));
	default:
		return has_rule(kind, key);
	}
}

bool hn_rules_allow(int audience, const knot_dname_t *name, const knot_dname_t *domain)
{
	return !rules_cover(HN_RULE_HIDE, name, domain) &&
	       (audience == HN_TRUSTED || rules_cover(HN_RULE_SHARE, name, domain));
}

static bool is_hidden(const hn_home_t *home, const hn_claim_t *claim)
{
	return rules_cover(HN_RULE_HIDE, claim->name, home->domain) ||
	       (claim->host != NULL && rules_cover(HN_RULE_HIDE, claim->host->name, home->domain));
}

static bool hosts_a_shared_service(const hn_home_t *home, const hn_claim_t *host)
{
	const hn_listing_t *listing;
	HN_LISTING_FOREACH (listing, host->node) {
		const hn_claim_t *service = listing->claim;
		if (listing->role != HN_LISTED_TARGET || !hn_claim_is_served(service) ||
		    !rules_cover(HN_RULE_SHARE, service->name, home->domain) ||
		    is_hidden(home, service)) {
			continue;
		}

		// The operator's SRV leads to whoever has the name.
		if ((service->host != NULL) ? service->host->device == host->device
		                            : !hn_claim_is_device(service) && host->device == 0) {
			return true;
		}
	}
	return false;
}

hn_sight_t hn_claim_sight(const hn_home_t *home, int audience, const hn_claim_t *claim)
{
	if (claim->source == HN_SOURCE_ROUTER) {
		return (audience == HN_TRUSTED) ? HN_SEEN_TRUSTED : HN_UNSEEN_ISOLATED;
	} else if (audience != HN_TRUSTED && claim->link == audience) {
		return HN_SEEN_OWN_LINK;
	} else if (is_hidden(home, claim)) {
		return HN_UNSEEN_HIDDEN;
	} else if (audience == HN_TRUSTED) {
		return HN_SEEN_TRUSTED;
	} else if (rules_cover(HN_RULE_SHARE, claim->name, home->domain)) {
		return HN_SEEN_SHARED;
	}
	return hosts_a_shared_service(home, claim) ? HN_SEEN_SHARED_SERVICE : HN_UNSEEN_ISOLATED;
}

bool hn_claim_is_visible(const hn_home_t *home, int audience, const hn_claim_t *claim)
{
	return hn_claim_sight(home, audience, claim) >= HN_SEEN_TRUSTED;
}
