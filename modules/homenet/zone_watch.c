// SPDX-License-Identifier: GPL-3.0-or-later

#include "modules/homenet/zone_watch.h"
#include "common/base/clock.h"
#include "common/glue/compat.h"
#include "common/glue/zone_list.h"
#include "common/names/name.h"
#include "common/names/views.h"
#include "common/names/zones.h"
#include "modules/homenet/operator.h"

#define RECENT_QUESTIONS 256

zone_watch_t zone_watch;

/*! \brief A zone file can be reloaded under its old serial, but never at its old address. */
static unsigned version_of(knotd_qdata_t *qdata)
{
	knot_rrset_t soa = knotd_qdata_zone_apex_rrset(qdata, KNOT_RRTYPE_SOA);
	if (knot_rrset_empty(&soa)) {
		return NO_ZONE;
	}
	uintptr_t parts[] = { knot_soa_serial(soa.rrs.rdata), (uintptr_t)soa.rrs.rdata };
	return hn_hash(parts, sizeof(parts)) | 1;
}

/*! \brief Would knotd have chosen the operator's zone for this question, if it had one? */
static bool shows_no_zone(knotd_qdata_t *qdata, const knot_dname_t *zone,
                          const knot_dname_t *domain)
{
	return knot_pkt_qtype(qdata->query) != KNOT_RRTYPE_DS &&
	       knot_dname_in_bailiwick(knot_pkt_qname(qdata->query), domain) >= 0 &&
	       (zone == NULL || knot_dname_in_bailiwick(zone, domain) < 0);
}

static mirror_state_t notice(knotd_qdata_t *qdata, unsigned which, const knot_dname_t *apex)
{
	const knot_dname_t *zone = knotd_qdata_zone_name(qdata);
	unsigned version = NO_ZONE;
	if (zone != NULL && knot_dname_is_equal(zone, apex)) {
		version = version_of(qdata);
	} else if (zone_watch_is_absent(which) || !shows_no_zone(qdata, zone, apex)) {
		return MIRROR_CURRENT;
	}

	if (version != zone_watch.seen_version[which]) {
		zone_watch.seen_version[which] = version;
	}
	if (version == zone_watch.mirrored_version[which]) {
		return MIRROR_CURRENT;
	}
	return (zone_watch.broken && version != NO_ZONE) ? MIRROR_BROKEN : MIRROR_STALE;
}

mirror_state_t operator_notice(knotd_qdata_t *qdata, const hn_home_t *home)
{
	return hn_home_in_global(home, knot_pkt_qname(qdata->query))
	               ? notice(qdata, ZONE_GLOBAL, home->global)
	               : notice(qdata, ZONE_DOMAIN, home->domain);
}

/*! \brief Where a parked reply may leave from the wrong address, the next try must not wait. */
static bool is_second_try(const hn_query_t *query)
{
	static atomic_uint recent[RECENT_QUESTIONS];

	hn_addr_t client = hn_addr_of(knotd_qdata_remote_addr(query->qdata));
	unsigned mark =
		hn_hash(&client, sizeof(client)) ^ hn_hash(query->name, query->request->qname_size);
	atomic_uint *slot = &recent[mark % RECENT_QUESTIONS];
	bool repeated = *slot == mark;
	*slot = repeated ? ~mark : mark;

	return repeated;
}

static bool is_local_address(const hn_home_t *home, const knot_dname_t *name)
{
	hn_prefix_t prefix = hn_name_prefix(name);
	return prefix.length == 8 * prefix.base.size && hn_reverse_is_local(home, &prefix.base);
}

/*! \brief The forwarder looks such a name up below the domain. */
static bool is_bare(const knot_dname_t *name)
{
	return hn_name_is_bare(name) && hn_stage_exists(HN_STAGE_FORWARD);
}

bool operator_needs_check(const hn_home_t *home, const hn_query_t *query)
{
	bool bare = is_bare(query->name);

	// One check in a tick of the clock is as good as one for each question.
	if ((query->type != KNOT_RRTYPE_PTR && !bare) || zone_watch.broken) {
		return false;
	}

	// A zone can be added at any time, but a home without one waits only before a denial.
	bool zoneless =
		zone_watch.mirrored_version[ZONE_DOMAIN] == NO_ZONE && !zone_watch.settling_in;
	if ((zoneless && hn_view_get(hn_view_of(query->audience), query->name,
	                             query->request->qname_size) != NULL) ||
	    zone_watch.checked_at == (unsigned)hn_clock()) {
		return false;
	}

	if (!bare && !is_local_address(home, query->name)) {
		return false;
	} else if (zone_watch.replies_may_stray && (zoneless || is_second_try(query))) {
		hn_query_notify(query, HN_STAGE_OPERATOR);
		return false;
	}
	return true;
}

void operator_notice_zone(const hn_query_t *query, const knot_dname_t *zone)
{
	if (!zone_watch.list_outdated && hn_zone_list_lacks(zone)) {
		zone_watch.list_outdated = true;
		hn_query_notify(query, HN_STAGE_OPERATOR);
	}
}

bool operator_is_broken(void)
{
	return zone_watch.broken;
}

bool operator_is_behind(const hn_home_t *home, const knot_dname_t *name)
{
	return zone_watch_is_behind(hn_home_in_global(home, name) ? ZONE_GLOBAL : ZONE_DOMAIN);
}
