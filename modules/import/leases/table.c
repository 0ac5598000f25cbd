// SPDX-License-Identifier: GPL-3.0-or-later

#include <stdlib.h>

#include "common/names/name.h"
#include "modules/import/leases/table.h"

/*! \brief By then the operator's zone is in, and a name that moves has left its old holder. */
#define VERDICT_DELAY (3 * HN_SECOND)

/*! \brief So many leases leave memory behind that is worth giving back. */
#define LARGE_READING 512

typedef struct {
	hn_item_t item;
	struct cds_list_head link;
	hn_claim_t *claim; /*!< NULL without a live lease, a label or a domain. */
	expiry_t expiry;
	hn_time_t expires;
	hn_time_t claimed;
	hn_time_t missed; /*!< Since when the readings lack it, or HN_NEVER. */
	unsigned reading; /*!< The last one that had it. */
	uint8_t remarks;  /*!< A bit for each that was made. */
	bool failed;
	grant_t grant;
} entry_t;

/*! \brief The entries of all tables, in the order of their claims. */
static CDS_LIST_HEAD(line);

static knot_dname_storage_t domain; /*!< The last one known; the root before that. */
static hn_time_t home_changed;

static bool name_of(const entry_t *entry, knot_dname_storage_t name)
{
	if (domain[0] != 0 && entry->grant.label_kind == LABEL_DNSNA &&
	    label_dnsna_name(name, grant_host_name(&entry->grant)) &&
	    hn_name_shape(name, domain) != HN_SHAPE_FOREIGN) {
		return true;
	}
	const char *label = grant_label(&entry->grant);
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

	hn_statement_t statement = { .owner = grant_owner(&entry->grant),
		                     .expires = entry->expires };
	int ret = hn_records_add_addr(&statement.records, HN_DEVICE_TTL, &entry->grant.addr);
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
	free(entry);
}

static bool has_grant(const entry_t *entry, const grant_t *grant)
{
	return entry != NULL && grant_size(&entry->grant) == grant_size(grant) &&
	       memcmp(&entry->grant, grant, grant_size(grant)) == 0;
}

/*! \brief Makes an entry for a grant, in place of the \a old one for its address if there is one.
 */
static entry_t *new_entry(table_t *table, entry_t *old, const grant_t *grant)
{
	entry_t *entry =
		calloc(1, MAX(sizeof(*entry), offsetof(entry_t, grant) + grant_size(grant)));
	if (entry == NULL) {
		return NULL;
	} else if (old != NULL) {
		memcpy(entry, old, offsetof(entry_t, grant));
	}
	memcpy(&entry->grant, grant, grant_size(grant));
	if (hn_map_put(&table->entries, &entry->item, &entry->grant.addr, sizeof(grant->addr)) !=
	    KNOT_EOK) {
		free(entry);
		return NULL;
	} else if (old == NULL) {
		CDS_INIT_LIST_HEAD(&entry->link);
		return entry;
	}

	cds_list_replace(&old->link, &entry->link);
	if (!lease_same_holder(&old->grant, grant)) {
		withdraw(entry);
		entry->remarks = 0;
		entry->expires = 0;
	}
	free(old);
	return entry;
}

static int apply_lease(table_t *table, const lease_t *lease, trust_t trust, bool overfull,
                       const clocks_t *clocks)
{
	hn_time_t now = clocks->monotonic;
	hn_item_t *item = hn_map_get(&table->entries, &lease->grant.addr, sizeof(hn_addr_t));
	entry_t *entry = HN_OWNER(item, entry_t, item);
	if (entry == NULL && overfull && table->entries.count >= LEASES_MAX) {
		return KNOT_EOK;
	}

	// An end that we know was read by the clock of its day.
	bool known = entry != NULL && entry->expiry.kind == lease->end.kind &&
	             entry->expiry.seconds == lease->end.seconds;
	expiry_t expiry = known ? entry->expiry : expiry_of(lease->end, clocks);
	hn_time_t expires = expiry_time(&expiry, &table->writer);

	// Half of a log may show an old record of a lease that lives on.
	if (entry != NULL && entry->expires > now && trust != TRUST_SETTLED && expires <= now) {
		return KNOT_EOK;
	}

	bool same = has_grant(entry, &lease->grant);
	if (!same && (entry = new_entry(table, entry, &lease->grant)) == NULL) {
		return KNOT_ENOMEM;
	}
	if (entry->expires <= now) {
		cds_list_del(&entry->link);
		cds_list_add_tail(&entry->link, &line);
	}

	same = same && entry->claim != NULL && !entry->failed && entry->expires == expires;
	entry->expiry = expiry;
	entry->expires = expires;
	entry->reading = table->reading;
	entry->missed = HN_NEVER;
	if (!same) {
		state(entry, now);
	}
	return KNOT_EOK;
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
	size_t count = 0;
	for (; leases[count] != NULL; count++) {
		failed |= apply_lease(table, leases[count], trust, overfull, clocks) != KNOT_EOK;
		free(leases[count]);
	}
	free(leases);
	if (count >= LARGE_READING) {
		hn_memory_trim();
	}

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
	const grant_t *grant = &entry->grant;
	hn_time_t since = MAX(entry->claimed, home_changed);
	knot_dname_storage_t name;
	if (grant->label_kind == LABEL_UNUSABLE) {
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
	} else if (hn_home_subnet(home, &grant->addr) == NULL) {
		*remark = REMARK_FOREIGN;
		return links_are_up(home, &grant->addr) ? now : since + TABLE_LINK_PATIENCE;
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
		review.live += entry->grant.label_kind != LABEL_UNUSABLE;
		review.next = MIN(review.next, entry->expires);

		if (entry->grant.label_kind == LABEL_CLEANED && is_news(entry, REMARK_CLEANED)) {
			remark(context, &entry->grant, REMARK_CLEANED);
		}
		remark_t reason = REMARK_FAILED;
		hn_time_t certain = judge(entry, home, now, &reason);
		if (certain > now) {
			review.next = MIN(review.next, certain);
		} else if (is_news(entry, reason)) {
			remark(context, &entry->grant, reason);
		}
	}
	return review;
}
