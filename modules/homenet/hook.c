// SPDX-License-Identifier: GPL-3.0-or-later

#include "modules/homenet/hook.h"
#include "common/base/epoch.h"
#include "common/glue/compat.h"
#include "common/glue/zone_list.h"
#include "common/names/name.h"
#include "common/names/namespace.h"
#include "common/names/views.h"
#include "common/names/zones.h"
#include "common/tls/relay.h"
#include "modules/homenet/answer.h"
#include "modules/homenet/away/away.h"
#include "modules/homenet/chase.h"
#include "modules/homenet/homenet.h"
#include "modules/homenet/memo.h"
#include "modules/homenet/nsec.h"
#include "modules/homenet/operator.h"
#include "modules/homenet/reply.h"
#include "modules/homenet/self_query.h"

#define EDE_INVALID_TYPE 30

/*!
 * \brief Only the parent can prove that these are not signed (RFC 8375 4, RFC 9665 8.4), and
 *        that the global name is.
 */
static bool asks_for_delegation(const hn_home_t *home, const hn_query_t *query)
{
	if (query->type != KNOT_RRTYPE_DS || !knot_wire_get_ra(query->reply->wire)) {
		return false;
	}
	return knot_dname_is_equal(query->name, home->global) ||
	       (knot_pkt_has_dnssec(query->request) &&
	        (knot_dname_is_equal(query->name, HN_HOME_ARPA) ||
	         knot_dname_is_equal(query->name, HN_SERVICE_ARPA)));
}

static void fail(hn_query_t *query)
{
	hn_query_fail(query, KNOT_RCODE_SERVFAIL, KNOT_EDNS_EDE_NONE);
}

/*! \brief A denial would be cached, and the operator may just have added the name. */
static bool is_doubtful_denial(const hn_home_t *home, const hn_query_t *query)
{
	return (query->outcome == HN_NXDOMAIN || query->outcome == HN_NODATA) &&
	       hn_query_waited(query, HN_STAGE_OPERATOR) && operator_is_behind(home, query->name);
}

static bool needs_fresh_lists(const hn_home_t *home, const hn_query_t *query)
{
	if ((query->type != KNOT_RRTYPE_PTR && query->type != KNOT_RRTYPE_ANY) ||
	    !hn_namespace_lists_wait()) {
		return false;
	}
	knot_dname_storage_t room;
	const knot_dname_t *name = hn_home_original(home, query->name, room);
	return hn_shape_is_browsed(
		hn_name_shape(name, hn_home_zone(home, hn_home_link_of_zone(home, name))));
}

static void refresh_lists(hn_parked_t *parked)
{
	if (hn_namespace_lists_wait()) {
		hn_namespace_catch_up();
	}
	hn_parked_resume(parked, NULL);
}

/*! \brief It compares bytes, which is quick. What does not end in a zone is not in it. */
static bool qname_ends_in(const knot_pkt_t *request, const knot_dname_t *zone)
{
	// Every query comes by here, and most need no call into a library.
	size_t size = request->qname_size, zone_size = 1;
	while (zone[zone_size - 1] != 0) {
		zone_size += 1 + zone[zone_size - 1];
	}
	if (size < zone_size) {
		return false;
	}
	const uint8_t *end = knot_pkt_qname(request) + size - zone_size;
	return end[0] == zone[0] && memcmp(end, zone, zone_size) == 0;
}

static bool qname_ends_in_arpa(const knot_pkt_t *request)
{
	static const knot_dname_t arpa[] = "\4arpa";
	size_t size = request->qname_size;
	return size >= sizeof(arpa) &&
	       memcmp(knot_pkt_qname(request) + size - sizeof(arpa), arpa, sizeof(arpa)) == 0;
}

static bool could_be_private(const knot_pkt_t *request, const knot_dname_t *domain)
{
	return qname_ends_in_arpa(request) || qname_ends_in(request, domain);
}

/*! \brief Spares most forwarded names the view, and outsiders' questions the gate. */
static bool is_plainly_foreign(const hn_home_t *home, const knot_pkt_t *request)
{
	return !could_be_private(request, home->domain) &&
	       (home->global[0] == 0 || !qname_ends_in(request, home->global));
}

static void answer_locally(hn_query_t *query)
{
	const hn_home_t *home = hn_home();
	if (home == NULL) {
		fail(query);
		return;
	} else if (query->type == TYPE_NXNAME) {
		hn_query_fail(query, KNOT_RCODE_FORMERR, EDE_INVALID_TYPE); // RFC 9824 3.5
		return;
	} else if ((query->name != query->alias && is_plainly_foreign(home, query->request)) ||
	           asks_for_delegation(home, query) ||
	           (needs_fresh_lists(home, query) && hn_query_park(query, HN_STAGE_LOCAL))) {
		return;
	}

	answer_from_view(home, hn_view_of(query->audience), query);
	if (query->aliased) {
		chase_continue(home, query);
	}

	if (query->outcome == HN_PARKED) {
		return;
	} else if (is_doubtful_denial(home, query)) {
		fail(query);
	} else if (query->outcome != HN_UNANSWERED) {
		query->name = hn_home_original(home, query->name, query->alias);

		// A question that waits in a later stage comes by again, and counts only once.
		if (!hn_query_waited(query, HN_STAGE_DISCOVER) &&
		    !hn_query_waited(query, HN_STAGE_SIGN)) {
			hn_count(&homenet, query->thread,
			         (query->outcome == HN_ANSWERED) ? COUNTER_ANSWERS
			                                         : COUNTER_MISSES);
		}
	} else if (hn_name_is_private(query->name, home->domain) && !hn_query_is_diverted(query)) {
		// Its zone is just being set up, which is no reason to let it out.
		fail(query);
	}
}

const hn_stage_t local_stage = { answer_locally, refresh_lists };

/*! \brief Has no other module answered, dropped or refused the query? */
static bool is_open(knotd_state_t state)
{
	return state != KNOTD_STATE_NOOP && state != KNOTD_STATE_DONE &&
	       state != KNOTD_STATE_FAIL && state != KNOTD_STATE_FINAL;
}

/*! \brief Transfers, updates and other classes are knotd's; so is TSIG, which only it can check. */
static bool is_plain_question(const knotd_qdata_t *qdata)
{
	uint16_t class = knot_pkt_qclass(qdata->query);
	return qdata->type == KNOTD_QUERY_TYPE_NORMAL && !knot_pkt_has_tsig(qdata->query) &&
	       (class == KNOT_CLASS_IN || class == KNOT_CLASS_ANY);
}

/*! \brief An update with TSIG, or for another zone that knotd has, is knotd's. */
static bool is_devices_update(const hn_home_t *home, knotd_qdata_t *qdata)
{
	if (qdata->type != KNOTD_QUERY_TYPE_UPDATE || knot_pkt_has_tsig(qdata->query) ||
	    knot_pkt_qclass(qdata->query) != KNOT_CLASS_IN || !hn_stage_exists(HN_STAGE_UPDATE)) {
		return false;
	}

	const knot_dname_t *zone = knot_pkt_qname(qdata->query);
	const hn_entry_t *entry =
		hn_view_get(hn_view_of(HN_TRUSTED), zone, qdata->query->qname_size);
	return entry != NULL && entry->apex &&
	       (knotd_qdata_zone_name(qdata) == NULL || knot_dname_is_equal(zone, home->domain) ||
	        knot_dname_is_equal(zone, home->global));
}

static bool is_private_for(const knot_pkt_t *request, const knot_dname_t *zone,
                           const knot_dname_t *domain)
{
	// What a public zone above the domain says of it is meant for the outside.
	// A zone such as 172.in-addr.arpa is private only in part.
	return could_be_private(request, domain) &&
	       (hn_name_is_private(zone, domain) ||
	        hn_name_is_private(knot_pkt_qname(request), HN_HOME_ARPA));
}

/*! \brief During a reload, this instance's domain may not be the home's. */
static bool is_private(knotd_qdata_t *qdata, const knot_dname_t *zone,
                       const hook_context_t *context)
{
	const hn_home_t *home = hn_home();
	return context == NULL || is_private_for(qdata->query, zone, context->domain) ||
	       (home != NULL && is_private_for(qdata->query, zone, home->domain));
}

/*! \brief It brings no data, and knotd's ACL judges it. hide_refusal() covers the verdict. */
static bool is_notify_for_acl(const knotd_qdata_t *qdata, knotd_mod_t *mod)
{
	return qdata->type == KNOTD_QUERY_TYPE_NOTIFY && knotd_mod_zone(mod) == NULL &&
	       hn_home() != NULL;
}

/*! \brief Outsiders get what knotd gives anyone, as if it did not have the private zones. */
static knotd_state_t serve_outsider(knotd_state_t state, knotd_qdata_t *qdata, knotd_mod_t *mod)
{
	unsigned thread = qdata->params->thread_id;
	hn_count(&homenet, thread, COUNTER_OUTSIDE);

	const knot_dname_t *zone = knotd_qdata_zone_name(qdata);
	if (zone == NULL || !is_private(qdata, zone, knotd_mod_ctx(mod))) {
		return state;
	}
	hn_ignore_zone_options(qdata->query);
	if (is_notify_for_acl(qdata, mod)) {
		return state;
	}
	hn_count(&homenet, thread, COUNTER_REFUSED);

	if (qdata->type == KNOTD_QUERY_TYPE_NORMAL) {
		qdata->rcode = KNOT_RCODE_REFUSED;
		qdata->rcode_ede = KNOT_EDNS_EDE_NOTAUTH;
	} else {
		qdata->rcode = KNOT_RCODE_NOTAUTH;
	}
	return KNOTD_STATE_FAIL;
}

/*! \brief knotd's refusal of a NOTIFY tells by its TSIG error that it has the zone. */
static knotd_state_t hide_refusal(knotd_state_t state, knotd_qdata_t *qdata, knotd_mod_t *mod)
{
	// Another module's refusal is the same for any zone. Only a holder of the key gets BADTIME.
	bool judged = qdata->rcode_tsig != KNOT_RCODE_NOERROR || qdata->sign.tsig_key.name != NULL;
	const knot_dname_t *zone = knotd_qdata_zone_name(qdata);
	if (!judged || qdata->rcode == KNOT_RCODE_NOERROR ||
	    qdata->rcode_tsig == KNOT_RCODE_BADTIME || zone == NULL ||
	    !is_private(qdata, zone, knotd_mod_ctx(mod)) ||
	    hn_home_admit(hn_home(), knotd_qdata_remote_addr(qdata)) != HN_OUTSIDE) {
		return state;
	}
	hn_count(&homenet, qdata->params->thread_id, COUNTER_REFUSED);

	qdata->rcode = KNOT_RCODE_NOTAUTH;
	qdata->rcode_tsig = KNOT_RCODE_NOERROR;
	qdata->sign.tsig_key.name = NULL;
	return KNOTD_STATE_FAIL;
}

/*! \brief Ends a reply to which neither knotd nor a module adds an option, in less time than knotd.
 */
static bool finish_plainly(const hn_query_t *query)
{
	knot_pkt_t *reply = query->reply;
	const knot_rrset_t *asked = query->request->opt_rr;
	knot_rrset_t *opt = &query->qdata->opt_rr;
	if (query->qdata->params->proto != KNOTD_QUERY_PROTO_UDP ||
	    query->rcode != KNOT_RCODE_NOERROR || query->extended_error != KNOT_EDNS_EDE_NONE) {
		return false;
	} else if (asked != NULL) {
		if (asked->rrs.rdata->len > 0 || opt->rrs.rdata->len > 0 ||
		    reply->reserved < KNOT_EDNS_MIN_SIZE) {
			return false;
		}
		reply_put_bare_opt(reply, opt);
	}
	knot_wire_set_rcode(reply->wire, KNOT_RCODE_NOERROR);
	return true;
}

static knotd_state_t run_pipeline(knotd_state_t state, const hn_home_t *home, hn_query_t *query,
                                  unsigned epoch, bool is_last)
{
	if (!qname_ends_in(query->request, home->domain)) {
		hn_pipeline_run(query);
	} else if (memo_answer(query, epoch)) {
		hn_count(&homenet, query->thread, COUNTER_ANSWERS);
	} else {
		hn_pipeline_run(query);
		memo_keep(query);
	}

	switch (query->outcome) {
	case HN_UNANSWERED:
		return state;
	case HN_PARKED:
		return KNOTD_STATE_NOOP;
	default:
		hn_ignore_zone_options(query->qdata->query); // The view is not that zone.
		query->qdata->rcode = query->rcode;
		query->qdata->rcode_ede = query->extended_error;
		query->qdata->opt_rr.ttl |= query->compact_ok ? HN_EDNS_CO : 0;
		return (is_last && finish_plainly(query)) ? KNOTD_STATE_FINAL : KNOTD_STATE_DONE;
	}
}

static void notify_operator_stage(knot_pkt_t *reply, knotd_qdata_t *qdata)
{
	hn_query_t query;
	hn_query_init(&query, reply, qdata, HN_TRUSTED);
	hn_query_notify(&query, HN_STAGE_OPERATOR);
}

/*! \brief Is the question for a zone that the view does not mirror, or cannot at present? */
static bool is_knotds(const hn_home_t *home, const hn_query_t *query, const knot_dname_t *zone,
                      mirror_state_t mirror)
{
	if (query->qdata->type != KNOTD_QUERY_TYPE_NORMAL ||
	    (query->audience != HN_TRUSTED && hn_name_is_private(query->name, home->domain))) {
		return false;
	} else if (mirror != MIRROR_BROKEN) {
		return hn_zone_goes_first(zone, query->name, query->type, home);
	}

	// The public zone lacks the private names, and hook_end() cannot add to a signed one.
	return !hn_home_in_global(home, query->name) ||
	       hn_view_get(hn_view_of(query->audience), query->name, query->request->qname_size) ==
	               NULL;
}

/*! \brief During a reload, this instance's domain may not be the home's. */
static bool is_for_another_zone(const hn_home_t *home, const knot_pkt_t *request,
                                const hook_context_t *context)
{
	return home != NULL && context != NULL && is_plainly_foreign(home, request) &&
	       !qname_ends_in(request, context->domain) && !is_self_query(request);
}

/*! \brief \a epoch was read before the home. */
static knotd_state_t serve(knotd_state_t state, knot_pkt_t *reply, knotd_qdata_t *qdata,
                           knotd_mod_t *mod, const hn_home_t *home, int audience, unsigned epoch)
{
	bool plain = home != NULL && is_open(state) &&
	             (is_plain_question(qdata) || is_devices_update(home, qdata));
	mirror_state_t mirror = plain ? operator_notice(qdata, home) : MIRROR_CURRENT;
	bool from_self = plain && is_self_query(qdata->query);

	bool away = audience == HN_OUTSIDE && plain && !from_self &&
	            qdata->type == KNOTD_QUERY_TYPE_NORMAL && away_admits(home, qdata);
	audience = away ? HN_TRUSTED : audience;
	if ((from_self && self_query_is_from(knotd_qdata_remote_addr(qdata))) ||
	    (mirror == MIRROR_STALE && (from_self || audience == HN_OUTSIDE))) {
		notify_operator_stage(reply, qdata);
	}

	// knotd knows nothing of isolated links, so they get its private zones only with a key.
	if (audience == HN_OUTSIDE || (audience != HN_TRUSTED && (!plain || from_self) &&
	                               is_open(state) && !knot_pkt_has_tsig(qdata->query))) {
		return serve_outsider(state, qdata, mod);
	} else if (!plain || from_self) {
		return state;
	}

	hn_query_t query;
	hn_query_init(&query, reply, qdata, audience);
	query.away = away;
	const knot_dname_t *zone = knotd_qdata_zone_name(qdata);
	if (is_knotds(home, &query, zone, mirror)) {
		operator_notice_zone(&query, zone);
		return state;
	}
	if (mirror == MIRROR_STALE || operator_needs_check(home, &query)) {
		if (hn_query_park(&query, HN_STAGE_OPERATOR)) {
			return KNOTD_STATE_NOOP;
		}
		query.waited |= 1U << HN_STAGE_OPERATOR; // As if its patience had run out.
	}

	// The modules of a zone come after all global ones.
	const hook_context_t *context = knotd_mod_ctx(mod);
	return run_pipeline(state, home, &query, epoch,
	                    zone == NULL && context != NULL && context->has_last_word);
}

knotd_state_t hook_begin(knotd_state_t state, knot_pkt_t *reply, knotd_qdata_t *qdata,
                         knotd_mod_t *mod)
{
	if (qdata->params->proto != KNOTD_QUERY_PROTO_UDP && !hn_relay_unmask(qdata)) {
		return KNOTD_STATE_FAIL;
	}

	unsigned epoch = hn_epoch();

	// An instance that failed to load, or that belongs to one zone, only keeps the gate shut.
	const hn_home_t *home = (knotd_mod_zone(mod) == NULL) ? hn_home() : NULL;
	int audience = hn_home_admit(home, knotd_qdata_remote_addr(qdata));
	if (audience == HN_OUTSIDE && is_for_another_zone(home, qdata->query, knotd_mod_ctx(mod))) {
		hn_count(&homenet, qdata->params->thread_id, COUNTER_OUTSIDE);
		return state;
	}
	return serve(state, reply, qdata, mod, home, audience, epoch);
}

/*! \brief Did knotd deny a name in an unsigned zone that the view has a part of? */
static bool knotd_had_nothing(const hn_home_t *home, const knot_pkt_t *reply, knotd_qdata_t *qdata)
{
	const knot_dname_t *zone = knotd_qdata_zone_name(qdata);
	if (zone == NULL || !knot_wire_get_aa(reply->wire) || knot_wire_get_tc(reply->wire) ||
	    !is_plain_question(qdata)) {
		return false;
	}

	knot_rrset_t keys = knotd_qdata_zone_apex_rrset(qdata, KNOT_RRTYPE_DNSKEY);
	if (knot_dname_is_equal(zone, home->domain)) {
		return operator_is_broken();
	} else if (knot_dname_is_equal(zone, home->global)) {
		return false;
	}
	return knot_rrset_empty(&keys) &&
	       knot_dname_in_bailiwick(knot_pkt_qname(qdata->query), home->domain) < 0;
}

static knotd_state_t amend_denial(knotd_state_t state, knot_pkt_t *reply, knotd_qdata_t *qdata)
{
	const hn_home_t *home = hn_home();
	int audience = hn_home_admit(home, knotd_qdata_remote_addr(qdata));
	if (home == NULL || audience == HN_OUTSIDE || !knotd_had_nothing(home, reply, qdata)) {
		return state;
	}

	// The view is better if it has the records, or at least the name.
	const hn_entry_t *entry = hn_view_get(hn_view_of(audience), knot_pkt_qname(qdata->query),
	                                      qdata->query->qname_size);
	bool has_type = entry != NULL &&
	                hn_records_find(&entry->records, knot_pkt_qtype(qdata->query)) != NULL;
	if (!has_type) {
		if (entry != NULL && qdata->rcode == KNOT_RCODE_NXDOMAIN) {
			qdata->rcode = KNOT_RCODE_NOERROR;
			knot_wire_set_rcode(reply->wire, qdata->rcode);
		}
		return state;
	}

	hn_query_t query;
	if (hn_reply_restart(reply, qdata->query, &qdata->opt_rr) != KNOT_EOK) {
		return KNOTD_STATE_FAIL;
	}
	hn_query_init(&query, reply, qdata, audience);
	query.signer = NULL;
	answer_from_view(home, hn_view_of(audience), &query);
	hn_query_seal(&query, &qdata->opt_rr, qdata->mm);
	qdata->rcode = query.rcode;

	return state;
}

knotd_state_t hook_end(knotd_state_t state, knot_pkt_t *reply, knotd_qdata_t *qdata,
                       knotd_mod_t *mod)
{
	if (state != KNOTD_STATE_DONE) {
		return state;
	} else if (qdata->type == KNOTD_QUERY_TYPE_NOTIFY) {
		return hide_refusal(state, qdata, mod);
	}
	return (knot_wire_get_ancount(reply->wire) > 0) ? state : amend_denial(state, reply, qdata);
}
