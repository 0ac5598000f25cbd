// SPDX-License-Identifier: GPL-3.0-or-later

#include <stdlib.h>

#include "common/names/render.h"
#include "modules/broker/advertise/choice.h"
#include "modules/broker/advertise/exhibit.h"
#include "modules/broker/advertise/vacancy.h"

// RFC 6762 10
#define HOST_TTL  120
#define OTHER_TTL 4500

#define RETRY_TIME (5 * HN_SECOND)

// An instance, its host, its type, the list of types, and its subtypes.
#define OWNERS_MAX 68

typedef struct {
	hn_item_t item;
	link_t *link;
	hn_timer_t review;
	hn_advert_t *adverts[CHOICES_MAX];
	bool numbered[CHOICES_MAX]; // Then the name is no device's own.
	bool lasting[CHOICES_MAX];  // The other routers have it without us.
	knot_dname_t key[];
} exhibit_t;

typedef struct {
	int result;
	size_t count;
	struct {
		knot_dname_storage_t name;
		hn_records_t records;
	} owners[OWNERS_MAX];
} draft_t;

static void (*ask_for_review)(const knot_dname_t *key);

void exhibit_on_review(void (*review)(const knot_dname_t *key))
{
	ask_for_review = review;
}

static void add(draft_t *draft, const knot_dname_t *owner, uint16_t type, const uint8_t *data,
                size_t size)
{
	if (draft->count == 0 ||
	    !knot_dname_is_equal(draft->owners[draft->count - 1].name, owner)) {
		if (draft->count == OWNERS_MAX) {
			return;
		}
		hn_name_copy(draft->owners[draft->count].name, owner);
		draft->owners[draft->count++].records = (hn_records_t){ 0 };
	}

	uint32_t ttl = (type == KNOT_RRTYPE_PTR || type == KNOT_RRTYPE_TXT) ? OTHER_TTL : HOST_TTL;
	if (draft->result == KNOT_EOK) {
		draft->result = hn_records_add(&draft->owners[draft->count - 1].records, type, ttl,
		                               data, size);
	}
}

static void add_pointer(draft_t *draft, const knot_dname_t *owner, const knot_dname_t *target)
{
	add(draft, owner, KNOT_RRTYPE_PTR, target, knot_dname_size(target));
}

/*! \brief Adds what DNS would give for a claim, so with no link-local address. */
static void add_claim(draft_t *draft, const hn_claim_t *claim, const knot_dname_t *name,
                      const knot_dname_t *host)
{
	const hn_home_t *home = hn_home();
	hn_records_t served = { 0 };
	if (draft->result == KNOT_EOK) {
		draft->result = hn_render_claim(home, claim, &served);
	}

	HN_RR_FOREACH (rr, &served) {
		uint16_t type = hn_rr_type(rr);
		uint8_t data[HN_SRV_TARGET_OFFSET + KNOT_DNAME_MAXLEN];
		if (type == KNOT_RRTYPE_SRV && claim->host != NULL) {
			hn_name_copy(mempcpy(data, rr->data, HN_SRV_TARGET_OFFSET), host);
			add(draft, name, type, data, HN_SRV_TARGET_OFFSET + knot_dname_size(host));
		} else if (type == KNOT_RRTYPE_CNAME &&
		           hn_name_move(data, rr->data, home->domain, MDNS_DOMAIN)) {
			add(draft, name, type, data, knot_dname_size(data));
		} else if (hn_rr_addr(rr).size > 0 ||
		           (type == KNOT_RRTYPE_TXT && claim->host != NULL)) {
			add(draft, name, type, rr->data, hn_rr_length(rr));
		}
	}
	hn_records_clear(&served);
}

static void add_choice(draft_t *draft, const choice_t *choice)
{
	const hn_claim_t *claim = choice->claim;
	const knot_dname_t *type = hn_name_parent(choice->name);
	bool listed = claim->host != NULL && !claim->unlisted;
	if (listed) {
		add_pointer(draft, MDNS_ALL_TYPES, type);
	}
	if (choice->type_only) {
		return;
	}

	add_claim(draft, claim, choice->name, choice->host);
	if (choice->with_addresses) {
		add_claim(draft, claim->host, choice->host, NULL);
	}
	if (listed) {
		add_pointer(draft, type, choice->name);
	}
	HN_RR_FOREACH (rr, &claim->subtypes) {
		knot_dname_storage_t subtype;
		if (hn_name_shape(rr->data, hn_home()->domain) == HN_SHAPE_SUBTYPE &&
		    hn_name_move(subtype, rr->data, hn_home()->domain, MDNS_DOMAIN)) {
			add_pointer(draft, subtype, choice->name);
		}
	}
}

static void note_conflict(exhibit_t *exhibit, const knot_dname_t *name, vacancy_t state)
{
	knot_dname_storage_t key;
	knot_dname_copy_lower(key, name);
	vacancy_note(exhibit->link, key, state, false);
	ask_for_review(key);
	ask_for_review(exhibit->key);
}

static void on_lost(void *context, const knot_dname_t *name)
{
	note_conflict(context, name, VACANCY_LOST);
}

static void on_yielded(void *context, const knot_dname_t *name)
{
	note_conflict(context, name, VACANCY_PROBED);
}

static void on_resolved(void *context, const knot_dname_t *instance)
{
	knot_dname_storage_t name;
	if (hn_name_move(name, instance, MDNS_DOMAIN, hn_home()->domain)) {
		hn_service_resolved(name);
	}
}

static int advertise(hn_advert_t **advert, exhibit_t *exhibit, const choice_t *choice)
{
	static const hn_advert_callbacks_t defended = { on_lost },
					   relayed = { on_yielded, on_resolved, .yields = true };
	static draft_t draft;
	static hn_advert_record_t records[HN_ADVERT_RECORDS_MAX];

	draft.result = KNOT_EOK;
	draft.count = 0;
	add_choice(&draft, choice);

	size_t count = 0;
	for (size_t i = 0; i < draft.count; i++) {
		HN_RR_FOREACH (rr, &draft.owners[i].records) {
			if (count < HN_COUNT(records) && hn_rr_length(rr) <= HN_ADVERT_DATA_MAX) {
				records[count++] =
					(hn_advert_record_t){ draft.owners[i].name, rr,
					                      hn_rr_type(rr) != KNOT_RRTYPE_PTR };
			}
		}
	}

	int ret = draft.result;
	if (ret == KNOT_EOK && count > 0) {
		ret = hn_advert_add(advert, exhibit->link->name, records, count, NULL,
		                    choice->defended ? &defended : &relayed, exhibit);
	}
	for (size_t i = 0; i < draft.count; i++) {
		hn_records_clear(&draft.owners[i].records);
	}
	return ret;
}

static exhibit_t *find_exhibit(const link_t *link, const knot_dname_t *key)
{
	return HN_OWNER(hn_map_get(&link->stand.exhibits, key, knot_dname_size(key)), exhibit_t,
	                item);
}

bool exhibit_exists(const link_t *link, const knot_dname_t *key)
{
	return find_exhibit(link, key) != NULL;
}

static exhibit_t *add_exhibit(link_t *link, const knot_dname_t *key)
{
	size_t size = knot_dname_size(key);
	exhibit_t *exhibit = calloc(1, sizeof(*exhibit) + size);
	if (exhibit == NULL) {
		return NULL;
	}
	exhibit->link = link;
	memcpy(exhibit->key, key, size);
	if (hn_map_put(&link->stand.exhibits, &exhibit->item, exhibit->key, size) != KNOT_EOK) {
		free(exhibit);
		return NULL;
	}
	return exhibit;
}

static void free_exhibit(exhibit_t *exhibit)
{
	for (size_t i = 0; i < CHOICES_MAX; i++) {
		hn_advert_remove(exhibit->adverts[i], false);
	}
	hn_timer_stop(&exhibit->review);
	hn_map_remove(&exhibit->link->stand.exhibits, &exhibit->item);
	free(exhibit);
}

static void on_review(hn_timer_t *timer)
{
	ask_for_review(HN_OWNER(timer, exhibit_t, review)->key);
}

static bool outlasts_us(const hn_claim_t *claim)
{
	return claim->router != 0 || claim->source == HN_SOURCE_UPDATE ||
	       (claim->link != HN_NO_LINK && hn_home()->links[claim->link].router_count > 1);
}

static void withdraw(exhibit_t *exhibit, size_t index, bool yielded)
{
	hn_advert_remove(exhibit->adverts[index], !yielded || exhibit->numbered[index]);
	exhibit->adverts[index] = NULL;
}

void exhibit_update(link_t *link, const knot_dname_t *key, bool shown)
{
	choices_t choices;
	choices.count = 0;
	choices.yielded = false;
	choices.review = HN_NEVER;

	knot_dname_storage_t name;
	const hn_node_t *node = (shown && hn_name_move(name, key, MDNS_DOMAIN, hn_home()->domain))
	                                ? hn_node_find(name)
	                                : NULL;
	if (node != NULL) {
		choose(&choices, link, node);
	}

	bool needed = choices.count > 0 || choices.review != HN_NEVER;
	exhibit_t *exhibit = find_exhibit(link, key);
	if (exhibit == NULL && (!needed || (exhibit = add_exhibit(link, key)) == NULL)) {
		return;
	}

	// The new ones come first, so that what stays is neither withdrawn nor announced.
	hn_advert_t *adverts[CHOICES_MAX] = { NULL };
	for (size_t i = 0; i < choices.count; i++) {
		int ret = advertise(&adverts[i], exhibit, &choices.each[i]);
		if (ret == KNOT_ELIMIT && exhibit->adverts[i] != NULL) {
			// With no room for both, it keeps its place, which a newcomer would take.
			withdraw(exhibit, i, choices.yielded);
			ret = advertise(&adverts[i], exhibit, &choices.each[i]);
		}
		if (ret != KNOT_EOK) {
			choices.review = MIN(choices.review, hn_now() + RETRY_TIME);
		}
	}
	for (size_t i = 0; i < CHOICES_MAX; i++) {
		withdraw(exhibit, i, choices.yielded);
		exhibit->adverts[i] = adverts[i];
		exhibit->lasting[i] = i < choices.count && outlasts_us(choices.each[i].claim);
		exhibit->numbered[i] =
			i < choices.count && !knot_dname_is_case_equal(choices.each[i].name, key);
	}

	hn_timer_at(&exhibit->review, choices.review, on_review);
	if (!needed) {
		free_exhibit(exhibit);
	}
}

void exhibit_bequeath(link_t *link)
{
	hn_item_t *item;
	HN_MAP_FOREACH (item, &link->stand.exhibits) {
		exhibit_t *exhibit = HN_OWNER(item, exhibit_t, item);
		for (size_t i = 0; i < CHOICES_MAX; i++) {
			if (exhibit->lasting[i]) {
				hn_advert_remove(exhibit->adverts[i], false);
				exhibit->adverts[i] = NULL;
			}
		}
	}
}

void exhibit_clear(link_t *link)
{
	hn_item_t *item;
	HN_MAP_FOREACH (item, &link->stand.exhibits) {
		free_exhibit(HN_OWNER(item, exhibit_t, item));
	}
	hn_map_clear(&link->stand.exhibits);
}
