// SPDX-License-Identifier: GPL-3.0-or-later

#include <stdlib.h>

#include "common/names/name.h"
#include "modules/import/leases/table.h"

/*! \brief By then the operator's zone is in, and a name that moves has left its old holder. */
#define VERDICT_DELAY (3 * HN_SECOND)

typedef struct {
	hn_item_t item;
	struct cds_list_head link;
	lease_t *lease;
	hn_claim_t
		*claim; /*!< NULL if the lease has ended or has no label, or the home no domain. */
	expiry_t expiry;
	hn_time_t expires;
	hn_time_t claimed;
	hn_time_t missed; /*!< Since when the readings lack it, or HN_NEVER. */
	unsigned reading; /*!< The last one that had it. */
	uint8_t remarks;  /*!< A bit for each that was made. */
	bool failed;
} entry_t;

/*! \brief The entries of all tables, in the order of their claims. */
static CDS_LIST_HEAD(line);

static knot_dname_storage_t domain; /*!< The last one known; the root before that. */
static hn_time_t home_changed;

static bool name_of(const entry_t *entry, knot_dname_storage_t name)
{
	if (domain[0] != 0 && entry->lease->label_kind == LABEL_DNSNA &&
	    label_dnsna_name(name, entry->lease->host_name) &&
	    hn_name_shape(name, domain) != HN_SHAPE_FOREIGN) {
		return true;
	}
	const char *label = entry->lease->label.text;
	return domain[0] != 0 && hn_name_child(name, label, strlen(label), domain);
}

static void withdraw(entry_t *entry)
{
	hn_claim_remove(entry->claim);
	entry->claim = NULL;
}

/*! \brief Brings the claim in line with the entry. */
static void state(entry_t *entry, hn_time_t now)
{
	knot_dname_storage_t name;
	if (entry->expires <= now || !name_of(entry, name)) {
		withdraw(entry);
		entry->failed = entry->expires > now && domain[0] != 0;
		return;
	}

	hn_statement_t statement = { .owner = entry->lease->owner, .expires = entry->expires };
	int ret = hn_records_add_addr(&statement.records, HN_DEVICE_TTL, &entry->lease->addr);
	if (ret == KNOT_EOK && entry->claim != NULL) {
		ret = hn_claim_update(entry->claim, &statement);
	} else if (ret == KNOT_EOK) {
		hn_claim_t *claim = NULL;
		ret = hn_claim_add(&claim, HN_SOURCE_LEASE, name, &statement);
		entry->claim = (ret == KNOT_EOK) ? claim : NULL;
		entry->claimed = now;
	}
	entry->failed = ret != KNOT_EOK;
	hn_records_clear(&statement.records);
}

static void remove_entry(table_t *table, entry_t *entry)
{
	withdraw(entry);
	hn_map_remove(&table->entries, &entry->item);
	cds_list_del(&entry->link);
	free(entry->lease);
	free(entry);
}

static bool same_identifiers(const hn_owner_t *a, const hn_owner_t *b)
{
	return memcmp(a->mac, b->mac, HN_MAC_SIZE) == 0 && a->client_id_size == b->client_id_size &&
	       memcmp(a->client_id, b->client_id, a->client_id_size) == 0;
}

/*! \brief Gives an entry its newest lease, whose address becomes its key. */
static int hold(table_t *table, entry_t *entry, lease_t *lease, expiry_t expiry, hn_time_t now)
{
	int ret = hn_map_put(&table->entries, &entry->item, &lease->addr, sizeof(lease->addr));
	if (ret != KNOT_EOK) {
		return ret;
	}

	lease_t *old = entry->lease;
	if (old != NULL && !lease_same_holder(old, lease)) {
		withdraw(entry);
		entry->remarks = 0;
		entry->expires = 0;
	}
	if (entry->expires <= now) {
		cds_list_del(&entry->link);
		cds_list_add_tail(&entry->link, &line);
	}

	hn_time_t expires = expiry_time(&expiry, &table->writer);
	bool same = old != NULL && entry->claim != NULL && !entry->failed &&
	            entry->expires == expires && same_identifiers(&old->owner, &lease->owner);
	free(old);
	entry->lease = lease;
	entry->expiry = expiry;
	entry->expires = expires;
	entry->reading = table->reading;
	entry->missed = HN_NEVER;
	if (!same) {
		state(entry, now);
	}
	return KNOT_EOK;
}

/*! \brief Keeps the lease or frees it. */
static int apply_lease(table_t *table, lease_t *lease, trust_t trust, bool overfull,
                       const clocks_t *clocks)
{
	hn_time_t now = clocks->monotonic;
	hn_item_t *item = hn_map_get(&table->entries, &lease->addr, sizeof(lease->addr));
	entry_t *entry = HN_OWNER(item, entry_t, item);
	if (entry == NULL && overfull && table->entries.count >= LEASES_MAX) {
		free(lease);
		return KNOT_EOK;
	}

	// An end that we know was read by the clock of its day.
	bool known = entry != NULL && entry->expiry.end.kind == lease->end.kind &&
	             entry->expiry.end.seconds == lease->end.seconds;
	expiry_t expiry = known ? entry->expiry : expiry_of(lease->end, clocks);

	// Half of a log may show an old record of a lease that lives on.
	if (entry != NULL && entry->expires > now && trust != TRUST_SETTLED &&
	    expiry_time(&expiry, &table->writer) <= now) {
		free(lease);
		return KNOT_EOK;
	}

	entry_t *fresh = (entry == NULL) ? calloc(1, sizeof(*fresh)) : NULL;
	if (fresh != NULL) {
		CDS_INIT_LIST_HEAD(&fresh->link);
		entry = fresh;
	}
	int ret = (entry != NULL) ? hold(table, entry, lease, expiry, now) : KNOT_ENOMEM;
	if (ret != KNOT_EOK) {
		free(fresh);
		free(lease);
	}
	return ret;
}

static int remove_missed(table_t *table, trust_t trust, bool overfull, hn_time_t now)
{
	int waiting = 0;
	hn_item_t *item;
	HN_MAP_FOREACH (item, &table->entries) {
		entry_t *entry = HN_OWNER(item, entry_t, item);
		if (entry->reading == table->reading || (overfull && entry->expires > now)) {
			continue;
		}
		if (trust != TRUST_NONE) {
			entry->missed = MIN(entry->missed, now);
		}
		if (trust == TRUST_SETTLED ||
		    (trust == TRUST_WHOLE && now - entry->missed >= TABLE_ABSENCE_MAX)) {
			remove_entry(table, entry);
		} else {
			waiting++;
		}
	}
	return waiting;
}

int table_apply(table_t *table, lease_set_t *set, trust_t trust, const clocks_t *clocks)
{
	lease_t **leases = lease_set_take(set);
	if (leases == NULL) {
		return KNOT_ENOMEM;
	}

	// What a file has beyond the limit is not known, and dnsmasq puts new leases first.
	bool overfull = set->error == KNOT_ELIMIT;
	table->reading++;
	bool failed = false;
	for (size_t i = 0; leases[i] != NULL; i++) {
		failed |= apply_lease(table, leases[i], trust, overfull, clocks) != KNOT_EOK;
	}
	free(leases);

	int waiting = remove_missed(table, trust, overfull, clocks->monotonic);
	return failed ? KNOT_ENOMEM : waiting;
}

void table_step_clock(table_t *table, const clocks_t *clocks)
{
	hn_item_t *item;
	HN_MAP_FOREACH (item, &table->entries) {
		entry_t *entry = HN_OWNER(item, entry_t, item);
		expiry_step(&entry->expiry, clocks);
		hn_time_t expires = expiry_time(&entry->expiry, &table->writer);
		if (expires != entry->expires) {
			entry->expires = expires;
			state(entry, clocks->monotonic);
		}
	}
}

void table_clear(table_t *table)
{
	hn_item_t *item;
	HN_MAP_FOREACH (item, &table->entries) {
		remove_entry(table, HN_OWNER(item, entry_t, item));
	}
	hn_map_clear(&table->entries);
}

void tables_follow_home(const hn_home_t *home, hn_time_t now)
{
	home_changed = now;
	if (home == NULL || knot_dname_is_equal(home->domain, domain)) {
		return;
	}

	memcpy(domain, home->domain, knot_dname_size(home->domain));
	entry_t *entry;
	cds_list_for_each_entry (entry, &line, link) {
		withdraw(entry);
		state(entry, now);
	}
}

/*! \brief Has every link a prefix of this address's family? Else the right one may yet come. */
static bool links_are_up(const hn_home_t *home, const hn_addr_t *addr)
{
	uint64_t up = 0;
	for (unsigned i = 0; i < home->subnet_count; i++) {
		const hn_subnet_t *subnet = &home->subnets[i];
		if (subnet->link != HN_NO_LINK && subnet->prefix.base.size == addr->size) {
			up |= UINT64_C(1) << subnet->link;
		}
	}
	return up == (UINT64_C(1) << home->link_count) - 1;
}

/*! \brief Finds why a live lease is not served. Returns when to know, or HN_NEVER if it is. */
static hn_time_t judge(const entry_t *entry, const hn_home_t *home, hn_time_t now, remark_t *remark)
{
	const lease_t *lease = entry->lease;
	hn_time_t since = MAX(entry->claimed, home_changed);
	knot_dname_storage_t name;
	if (lease->label_kind == LABEL_UNUSABLE) {
		*remark = REMARK_UNUSABLE;
		return now;
	} else if (home == NULL) {
		return HN_NEVER;
	} else if (entry->claim == NULL || !name_of(entry, name)) {
		*remark = REMARK_FAILED;
		return entry->failed ? now : HN_NEVER;
	} else if (hn_name_is_reserved(name)) {
		*remark = REMARK_RESERVED;
		return now;
	} else if (hn_home_subnet(home, &lease->addr) == NULL) {
		*remark = REMARK_FOREIGN;
		return links_are_up(home, &lease->addr) ? now : since + TABLE_LINK_PATIENCE;
	}

	*remark = REMARK_TAKEN;
	if (now < since + VERDICT_DELAY) {
		return since + VERDICT_DELAY;
	}
	return (hn_claim_has_rival(entry->claim) && !hn_claim_is_served(entry->claim)) ? now
	                                                                               : HN_NEVER;
}

/*! \brief Tells whether the remark has yet to be made. */
static bool is_news(entry_t *entry, remark_t remark)
{
	bool made = (entry->remarks & (1U << remark)) != 0;
	entry->remarks |= 1U << remark;
	return !made;
}

review_t table_review(table_t *table, const hn_home_t *home, hn_time_t now, remark_f remark,
                      void *context)
{
	review_t review = { .next = HN_NEVER };
	hn_item_t *item;
	HN_MAP_FOREACH (item, &table->entries) {
		entry_t *entry = HN_OWNER(item, entry_t, item);
		if (entry->expires <= now) {
			withdraw(entry);
			continue;
		}
		review.live += entry->lease->label_kind != LABEL_UNUSABLE;
		review.next = MIN(review.next, entry->expires);

		if (entry->lease->label_kind == LABEL_CLEANED && is_news(entry, REMARK_CLEANED)) {
			remark(context, entry->lease, REMARK_CLEANED);
		}
		remark_t reason = REMARK_FAILED;
		hn_time_t certain = judge(entry, home, now, &reason);
		if (certain > now) {
			review.next = MIN(review.next, certain);
		} else if (is_news(entry, reason)) {
			remark(context, entry->lease, reason);
		}
	}
	return review;
}
