// SPDX-License-Identifier: GPL-3.0-or-later

#include "modules/broker/survey.h"
#include "common/names/given.h"
#include "common/names/node.h"
#include "common/names/policy.h"
#include "modules/broker/mesh/copy.h"
#include "modules/broker/mesh/wish.h"
#include "modules/broker/publish.h"
#include "modules/broker/scope.h"
#include "modules/broker/upkeep.h"

typedef void (*visit_f)(node_t *node, void *context);

static void visit_instances(node_t *type, const subject_t *subject, visit_f visit, void *context)
{
	node_t *node;
	cds_list_for_each_entry (node, &type->instances, sibling) {
		if ((subject->kind != SUBJECT_SUBTYPE || node_mention(node, subject) != NULL) &&
		    scope_has_node(subject->scope, node)) {
			visit(node, context);
		}
	}
}

/*! \brief Visits a link's hosts or instances that answer for a name. */
static void visit_link(link_t *link, const subject_t *subject, visit_f visit, void *context)
{
	node_t *node = NULL;
	if (subject->kind == SUBJECT_ALL_TYPES) {
		cds_list_for_each_entry (node, &link->cache.types, sibling) {
			visit_instances(node, subject, visit, context);
		}
		return;
	} else if (subject->kind == SUBJECT_ADDRESS) {
		hn_prefix_t prefix = hn_name_prefix(subject->key);
		node = cache_find_address(&link->cache, &prefix.base);
	} else {
		node = cache_find(&link->cache, subject_type(subject));
	}

	if (node != NULL && node->kind == SUBJECT_TYPE) {
		visit_instances(node, subject, visit, context);
	} else if (node != NULL && scope_has_node(subject->scope, node)) {
		visit(node, context);
	}
}

static void visit_links(const subject_t *subject, visit_f visit, void *context)
{
	link_t *link;
	cds_list_for_each_entry (link, &links, sibling) {
		visit_link(link, subject, visit, context);
	}
}

typedef struct {
	survey_t survey;
	unsigned served_count;
} tally_t;

static void tally_node(node_t *node, void *context)
{
	tally_t *tally = context;
	const node_t *host = node_target(node);
	tally->survey.known = true;
	tally->survey.dormant |= (node->claim != NULL && !node->stated) ||
	                         (host != NULL && host->state == NODE_DORMANT);

	tally->survey.confirmed = MAX(tally->survey.confirmed, node->confirmed);

	if (publish_is_served(node)) {
		tally->served_count++;
		for (const record_t *record = node->records; record != NULL;
		     record = record->next) {
			tally->survey.types |= (record->type == KNOT_RRTYPE_CNAME)
			                               ? ASK_ADDRESSES
			                               : querier_bit(record->type);
		}
	}
}

/*! \brief If the namespace could have made the name of a base name, its number; else 0. */
static unsigned find_base(subject_t *base, const subject_t *subject)
{
	unsigned number = subject_unnumbered(base, subject);
	return (subject->scope.zone == HN_NO_LINK && number <= HN_LINKS_MAX) ? number : 0;
}

survey_t survey_caches(const subject_t *subject)
{
	tally_t own = { 0 }, numbered = { 0 };
	visit_links(subject, tally_node, &own);
	own.survey.served = own.served_count > 0;
	copy_survey(subject, &own.survey);

	subject_t base;
	if (own.survey.served || find_base(&base, subject) == 0) {
		return own.survey;
	}

	// Only a conflict makes numbers.
	visit_links(&base, tally_node, &numbered);
	survey_t copies = { false };
	copy_survey(&base, &copies);
	numbered.survey.served = numbered.served_count + copies.served > 1;
	numbered.survey.known |= own.survey.known;
	numbered.survey.dormant |= own.survey.dormant;
	return numbered.survey;
}

static void want_node(node_t *node, void *context)
{
	upkeep_want(node);
}

void survey_want(const subject_t *subject)
{
	survey_want_here(subject);
	wish_want(subject);
}

void survey_want_here(const subject_t *subject)
{
	visit_links(subject, want_node, NULL);

	subject_t base;
	if (find_base(&base, subject) > 0) {
		visit_links(&base, want_node, NULL);
	}
}

static void doubt_node(node_t *node, void *context)
{
	upkeep_doubt(node);
}

void survey_doubt(const subject_t *subject)
{
	survey_doubt_here(subject);
	wish_doubt(subject);
}

void survey_doubt_here(const subject_t *subject)
{
	visit_links(subject, doubt_node, NULL);

	subject_t base;
	if (find_base(&base, subject) > 0) {
		visit_links(&base, doubt_node, NULL);
	}
}

static bool is_asked(const link_t *link, const subject_t *subject)
{
	if (!scope_has_link(subject->scope, link)) {
		return false;
	} else if (subject->kind == SUBJECT_ADDRESS) {
		hn_prefix_t prefix = hn_name_prefix(subject->key);
		return hn_home_on_link(hn_home(), link_index(link), &prefix.base) &&
		       scope_may_ask(subject->scope, link, subject->key);
	}
	return scope_may_ask(subject->scope, link, subject->key);
}

/*! \brief Where a guest may not browse a type, asks for those of its instances that are shared. */
static bool ask_for_shared(link_t *link, const subject_t *subject, priority_t priority)
{
	if (subject->kind != SUBJECT_TYPE || subject->scope.audience == HN_TRUSTED ||
	    !scope_has_link(subject->scope, link)) {
		return false;
	}

	bool asked = false;
	const knot_dname_t *rule;
	for (size_t i = 0; (rule = hn_rule(HN_RULE_SHARE, i)) != NULL; i++) {
		if (knot_dname_is_equal(hn_name_parent(rule), subject->key) &&
		    scope_may_ask(subject->scope, link, rule)) {
			querier_ask(&link->querier, rule, ASK_SERVICE, priority);
			asked = true;
		}
	}
	return asked;
}

static const knot_dname_t *spelling(const link_t *link, const subject_t *subject)
{
	const node_t *node = cache_find(&link->cache, subject->key);
	return (node != NULL) ? node->sent : subject->sent;
}

/*! \brief Would the question tell an isolated link the name of a device that is elsewhere? */
static bool betrays_name(const link_t *link, const subject_t *subject)
{
	const hn_home_t *home = hn_home();
	int index = link_index(link);
	knot_dname_storage_t name;
	if (!hn_home_isolates(home, index) || subject->scope.audience == index ||
	    subject->scope.zone == index || cache_find(&link->cache, subject->key) != NULL ||
	    !hn_name_move(name, subject->key, MDNS_DOMAIN, home->domain)) {
		return false;
	}

	bool elsewhere = hn_name_is_renamed_trusted(name);
	const hn_node_t *node = hn_node_find(name);
	if (node == NULL) {
		return elsewhere;
	}

	const hn_claim_t *claim;
	HN_CLAIM_FOREACH (claim, node) {
		if (claim->link == index) {
			return false;
		}
		elsewhere |= hn_claim_is_device(claim) && !claim->isolated;
	}
	return elsewhere;
}

/*! \param number  Of the link that the client has named, as in `janus-2`, or 0. */
static bool ask_links(const subject_t *subject, unsigned number, unsigned more_types,
                      priority_t priority, const behalf_t *behalf)
{
	unsigned types = (subject->kind == SUBJECT_HOST)       ? ASK_ADDRESSES
	                 : (subject->kind == SUBJECT_INSTANCE) ? ASK_SERVICE
	                                                       : ASK_PTR;
	bool asked = false;
	link_t *link;
	cds_list_for_each_entry (link, &links, sibling) {
		if (behalf != NULL && !behalf->includes(link, behalf)) {
			continue;
		} else if (!is_asked(link, subject)) {
			asked |= ask_for_shared(link, subject, priority);
		} else if (link_index(link) + 1 == (int)number || !betrays_name(link, subject)) {
			querier_ask(&link->querier, spelling(link, subject), types | more_types,
			            priority);
			asked = true;
		}
	}
	return asked;
}

bool survey_ask(const subject_t *subject, unsigned more_types, priority_t priority)
{
	wish_ask(subject, more_types, priority);
	return survey_ask_here(subject, more_types, priority, NULL) || wish_could_help(subject);
}

bool survey_ask_here(const subject_t *subject, unsigned more_types, priority_t priority,
                     const behalf_t *behalf)
{
	subject_t base;
	unsigned number = find_base(&base, subject);
	if (number > 0) {
		ask_links(&base, number, more_types, priority, behalf);
	}
	return ask_links(subject, 0, more_types, priority, behalf);
}

bool survey_cancel(const subject_t *subject)
{
	bool unsent = wish_is_unsent(subject);
	link_t *link;
	cds_list_for_each_entry (link, &links, sibling) {
		unsent |= is_asked(link, subject) &&
		          querier_cancel(&link->querier, spelling(link, subject));
	}
	return unsent;
}
