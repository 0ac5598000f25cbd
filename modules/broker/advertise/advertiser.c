// SPDX-License-Identifier: GPL-3.0-or-later

#include <stdlib.h>

#include "common/mesh/duty.h"
#include "common/names/namespace.h"
#include "common/names/views.h"
#include "modules/broker/advertise/advertiser.h"
#include "modules/broker/advertise/choice.h"
#include "modules/broker/advertise/exhibit.h"
#include "modules/broker/advertise/replay.h"
#include "modules/broker/advertise/vacancy.h"
#include "modules/broker/interest.h"

typedef struct {
	hn_item_t item;
	struct cds_list_head link;
	knot_dname_t key[];
} due_t;

static bool advertising;
static hn_watcher_t watcher;
static hn_timer_t turn;

// The names whose adverts may be out of date.
static hn_map_t due_names;
static CDS_LIST_HEAD(due_list);

bool advertiser_is_enabled(void)
{
	return advertising;
}

static void update_due(bool shown)
{
	hn_timer_stop(&turn);
	while (!cds_list_empty(&due_list)) {
		due_t *due = HN_OWNER(due_list.next, due_t, link);
		cds_list_del(&due->link);
		hn_map_remove(&due_names, &due->item);

		link_t *link;
		cds_list_for_each_entry (link, &links, sibling) {
			exhibit_update(link, due->key,
			               shown && !link->stand.standing_by &&
			                       link_index(link) != HN_NO_LINK);
		}
		free(due);
	}
	hn_map_clear(&due_names);
}

static void on_turn(hn_timer_t *timer)
{
	hn_namespace_settle();
	update_due(advertising);
}

static void mark_due(const knot_dname_t *key)
{
	size_t size = knot_dname_size(key);
	if (hn_map_get(&due_names, key, size) != NULL) {
		return;
	}

	due_t *due = malloc(sizeof(*due) + size);
	if (due != NULL) {
		memcpy(due->key, key, size);
	}
	if (due == NULL || hn_map_put(&due_names, &due->item, due->key, size) != KNOT_EOK) {
		free(due);
		hn_namespace_retry();
		return;
	}
	cds_list_add_tail(&due->link, &due_list);
	if (!hn_timer_running(&turn)) {
		hn_timer_after(&turn, 0, on_turn);
	}
}

static bool is_exhibited(const knot_dname_t *key)
{
	const link_t *link;
	cds_list_for_each_entry (link, &links, sibling) {
		if (exhibit_exists(link, key)) {
			return true;
		}
	}
	return false;
}

static void on_changed(const hn_node_t *node)
{
	const hn_home_t *home = hn_home();
	knot_dname_storage_t key;
	if (home != NULL && hn_name_move(key, node->name, home->domain, MDNS_DOMAIN) &&
	    ((advertising && choice_is_possible(node)) || is_exhibited(key))) {
		mark_due(key);
	}
}

void advertiser_review_all(void)
{
	if (watcher.changed == NULL) {
		return;
	}

	hn_item_t *item;
	HN_MAP_FOREACH (item, hn_nodes()) {
		on_changed(HN_OWNER(item, hn_node_t, item));
	}
	const link_t *link;
	cds_list_for_each_entry (link, &links, sibling) {
		HN_MAP_FOREACH (item, &link->stand.exhibits) {
			mark_due(item->key);
		}
	}
}

/*! \brief A name's listings are all that depend on it: a type's instances, a host's services. */
static void review_listed(const knot_dname_t *key)
{
	knot_dname_storage_t name;
	const hn_node_t *node =
		hn_name_move(name, key, MDNS_DOMAIN, hn_home()->domain) ? hn_node_find(name) : NULL;
	if (node == NULL) {
		return;
	}

	on_changed(node);
	const hn_listing_t *listing;
	HN_LISTING_FOREACH (listing, node) {
		const hn_node_t *wanted = listing->claim->node;
		on_changed(wanted);
		if (listing->role == HN_LISTED_HOLDER && wanted != node) {
			const hn_listing_t *service;
			HN_LISTING_FOREACH (service, wanted) {
				on_changed(service->claim->node);
			}
		}
	}
}

void advertiser_review(const knot_dname_t *key)
{
	if (watcher.changed == NULL || hn_home() == NULL) {
		return;
	} else if (knot_dname_is_equal(key, MDNS_ALL_TYPES)) {
		advertiser_review_all();
		return;
	}

	review_listed(key);
	if (is_exhibited(key)) {
		mark_due(key);
	}
}

void advertiser_review_now(const knot_dname_t *key, link_t *asking)
{
	on_turn(&turn);
	advertiser_review(key);
	if (asking != NULL) {
		asking->responder.asked = true;
	}
	update_due(advertising);
	if (asking != NULL) {
		asking->responder.asked = false;
	}
}

static void on_interest_ended(scope_t scope, const knot_dname_t *key)
{
	advertiser_review(key);
}

static bool has_successor(int index)
{
	for (size_t i = 0; i < hn_router_count(); i++) {
		const hn_router_t *router = hn_router_at(i);
		if (router->id != hn_router_self() && router->reachable &&
		    hn_router_offers(router, HN_DUTY_ADVERTISE) &&
		    hn_link_has_router(&hn_home()->links[index], router->id)) {
			return true;
		}
	}
	return false;
}

void advertiser_follow_duties(void)
{
	bool takes_over = false;
	link_t *link;
	cds_list_for_each_entry (link, &links, sibling) {
		int index = link_index(link);
		if (index == HN_NO_LINK || link->relayed) {
			continue;
		}

		bool standing_by = !hn_duty_is_ours(HN_DUTY_ADVERTISE, index);
		takes_over |= link->stand.standing_by && !standing_by;
		link->stand.standing_by = standing_by;
		link->stand.has_successor = has_successor(index);
		if (standing_by) {
			exhibit_clear(link);
		}
	}
	if (takes_over) {
		advertiser_review_all();
	}
}

void advertiser_leave(link_t *link)
{
	if (link->stand.has_successor) {
		exhibit_bequeath(link);
	}
}

void advertiser_start(bool enabled)
{
	advertising = enabled;
	hn_duty_offer(HN_DUTY_ADVERTISE, enabled);
	advertiser_follow_duties();
	hn_views_watch(&watcher, on_changed);
	interest_on_end(on_interest_ended);
	vacancy_on_end(advertiser_review);
	exhibit_on_review(advertiser_review);
	advertiser_review_all();
}

void advertiser_stop(void)
{
	advertising = false;
	hn_duty_offer(HN_DUTY_ADVERTISE, false);
	hn_views_unwatch(&watcher);
	interest_on_end(NULL);
	update_due(false);
}

void advertiser_close(link_t *link)
{
	replay_clear(link);
	exhibit_clear(link);
	vacancy_clear(link);
}
