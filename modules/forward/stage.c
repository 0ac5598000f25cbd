// SPDX-License-Identifier: GPL-3.0-or-later

#include "modules/forward/stage.h"
#include "common/base/clock.h"
#include "common/names/name.h"
#include "common/names/views.h"
#include "common/net/rrtype.h"
#include "modules/forward/denial.h"
#include "modules/forward/forward.h"
#include "modules/forward/lookup.h"
#include "modules/forward/message/rebind.h"

/*! \brief One query's way along a chain of aliases, which may lead in and out of the home. */
typedef struct {
	hn_query_t *query;
	const policy_t *policy;
	hn_time_t now;

	/*! The reply as it was when the chain first led home; the size is 0 before. */
	size_t outside_size;
	uint8_t outside_header[KNOT_WIRE_HEADER_SIZE];
	bool guarded; /*!< Against rebinding. */
} walk_t;

policy_t *forward_policy;

static void conclude(hn_query_t *query, uint16_t rcode, int extended_error)
{
	query->outcome = HN_ANSWERED;
	query->rcode = rcode;
	query->extended_error = extended_error;

	knot_wire_clear_aa(query->reply->wire);
	if (knot_wire_get_cd(query->request->wire)) {
		knot_wire_set_cd(query->reply->wire);
	}
}

static void count(const hn_query_t *query, unsigned counter)
{
	hn_count(&forward_module, query->thread, counter);
}

static void fail(hn_query_t *query, int extended_error)
{
	count(query, COUNTER_FAILED);
	conclude(query, KNOT_RCODE_SERVFAIL, extended_error);
}

static void lead_home(walk_t *walk, const question_t *question, const answer_t *answer)
{
	hn_query_t *query = walk->query;
	if (walk->outside_size == 0) {
		walk->outside_size = query->reply->size;
		memcpy(walk->outside_header, query->reply->wire, KNOT_WIRE_HEADER_SIZE);
		walk->guarded = !policy_allows_inside(walk->policy, question);
	}

	knot_dname_storage_t target;
	answer_target(answer, target);
	query->aliased = true;
	hn_query_turn_home(query, target);
}

/*! \brief The first inside address in what the home has added to the reply, or none. */
static hn_addr_t added_inside_address(const walk_t *walk, const hn_home_t *home)
{
	const knot_pkt_t *reply = walk->query->reply;
	hn_addr_t addr = { 0 };
	record_t record;
	for (size_t position = walk->outside_size;
	     addr.size == 0 && position < reply->size &&
	     record_read(&record, reply->wire, reply->size, &position);) {
		addr = rebind_address(&record, home);
	}
	return addr;
}

/*! \brief A stub that has cached the alias for one type would follow it for the others. */
static hn_addr_t targets_inside_address(const hn_query_t *query, const hn_home_t *home)
{
	const hn_entry_t *entry =
		hn_view_get(hn_view_of(query->audience), query->name, knot_dname_size(query->name));
	if (entry == NULL) {
		return (hn_addr_t){ 0 };
	}

	HN_RR_FOREACH (rr, &entry->records) {
		hn_addr_t addr = rebind_address(&(record_t){ .rr = rr }, home);
		if (addr.size > 0) {
			return addr;
		}
	}
	return (hn_addr_t){ 0 };
}

/*! \brief Judges what the home has added to a chain that began outside. */
static void end_walk(const walk_t *walk)
{
	hn_query_t *query = walk->query;
	knot_pkt_t *reply = query->reply;
	hn_addr_t addr = added_inside_address(walk, hn_home());
	addr = (addr.size > 0) ? addr : targets_inside_address(query, hn_home());
	if (walk->guarded && addr.size > 0) {
		forward_report_rebinding(knot_pkt_qname(query->request), &addr);
		count(query, COUNTER_REBINDING);
		hn_query_fail(query, KNOT_RCODE_REFUSED, KNOT_EDNS_EDE_BLOCKED);
		return;
	}

	// A validator asks for the target itself, and then gets its signatures.
	if (knot_pkt_has_dnssec(query->request)) {
		memcpy(reply->wire, walk->outside_header, KNOT_WIRE_HEADER_SIZE);
		reply->size = walk->outside_size;
		query->rcode = KNOT_RCODE_NOERROR;
	}
	conclude(query, query->rcode, query->extended_error);
}

static void serve(walk_t *walk, const question_t *question, const answer_t *answer)
{
	hn_query_t *query = walk->query;
	const uint8_t *header = answer_wire(answer);
	uint8_t rcode = knot_wire_get_rcode(header);
	bool stale = answer->lifetime > 0 && !answer_is_fresh(answer, walk->now);
	conclude(query, rcode, query->extended_error);

	if (answer->withheld) {
		count(query, COUNTER_REBINDING);
		query->extended_error = KNOT_EDNS_EDE_BLOCKED;
	} else if (stale) {
		count(query, COUNTER_STALE);
		query->extended_error = (rcode == KNOT_RCODE_NXDOMAIN) ? KNOT_EDNS_EDE_STALE_NXD
		                                                       : KNOT_EDNS_EDE_STALE;
	}

	if (query->aliased) {
		answer_append(answer, query->reply, walk->now);
	} else {
		answer_put(answer, query->reply, walk->now);

		// Only for a client that shows it knows the bit (RFC 6840 5.8).
		if (knot_wire_get_ad(header) && !stale &&
		    (question_has(question, QUESTION_DO) ||
		     knot_wire_get_ad(query->request->wire))) {
			knot_wire_set_ad(query->reply->wire);
		}
	}

	if (answer->leads_home && !knot_wire_get_tc(query->reply->wire)) {
		lead_home(walk, question, answer);
	}
}

static void deny(hn_query_t *query, const knot_dname_t *zone, int extended_error)
{
	conclude(query, denial_put(query, zone), extended_error);
}

/*! \brief Returns false if the question is about a top-level domain, as validators ask them. */
static bool answer_bare(hn_query_t *query)
{
	const hn_home_t *home = hn_home();
	const knot_dname_t *label = query->name;
	knot_dname_storage_t name;
	bool host = home != NULL && !query->aliased && label[1] != '_' &&
	            hn_name_child(name, label + 1, label[0], home->domain);
	bool about_zone = query->type == KNOT_RRTYPE_DS || query->type == KNOT_RRTYPE_DNSKEY ||
	                  query->type == KNOT_RRTYPE_NS || query->type == KNOT_RRTYPE_SOA;

	// A device named `app` must not break the chain of trust for that domain.
	if (about_zone &&
	    (!host || knot_pkt_has_dnssec(query->request) ||
	     hn_view_get(hn_view_of(query->audience), name, knot_dname_size(name)) == NULL)) {
		return false;
	}

	if (host) {
		hn_query_turn_home(query, name);
	}
	if (!host || (query->outcome == HN_UNANSWERED && !query->aliased)) {
		deny(query, (const knot_dname_t *)"", KNOT_EDNS_EDE_NONE);
	}
	return true;
}

static bool answer_at_home(hn_query_t *query, course_t course)
{
	switch (course.fate) {
	case FATE_BLOCKED:
		count(query, COUNTER_BLOCKED);
		deny(query, course.zone, KNOT_EDNS_EDE_BLOCKED);
		return true;
	case FATE_SPECIAL:
		deny(query, course.zone, KNOT_EDNS_EDE_NONE);
		return true;
	case FATE_BARE:
		return answer_bare(query);
	default:
		return false;
	}
}

static void miss(walk_t *walk, const question_t *question)
{
	hn_query_t *query = walk->query;
	if (!hn_type_is_data(query->type) && query->type != KNOT_RRTYPE_ANY) {
		// No answer to it would pass the sifting, and an error would count against the
		// upstream.
		hn_query_fail(query, KNOT_RCODE_NOTIMPL, KNOT_EDNS_EDE_NOTSUP);
		return;
	}
	count(query, COUNTER_MISSES);

	if (!knot_wire_get_rd(query->request->wire)) {
		// A CNAME is an answer by itself to a client that wants no recursion.
		if (query->aliased) {
			query->outcome = HN_ANSWERED;
		} else {
			conclude(query, KNOT_RCODE_REFUSED, KNOT_EDNS_EDE_NOTAUTH);
		}
	} else if (!hn_query_park(query, HN_STAGE_FORWARD)) {
		const answer_t *stale = cache_find_stale(&forward_cache, question,
		                                         walk->policy->stale_time, walk->now);
		if (stale != NULL && __atomic_load_n(&stale->failed, __ATOMIC_RELAXED)) {
			serve(walk, question, stale);
		} else {
			count(query, COUNTER_OVERLOAD);
			fail(query, KNOT_EDNS_EDE_OTHER);
		}
	}
}

/*! \brief What a query has waited for: just now, or earlier for a link of its chain. */
static const answer_t *awaited_answer(hn_query_t *query, const question_t *question)
{
	void **kept = query->parked->kept, **end = kept + HN_EXITS_MAX;
	for (; kept != end && *kept != NULL; kept++) {
		if (answer_is_for(*kept, question)) {
			return *kept;
		}
	}

	const lookup_result_t *result = lookup_result(query);
	if (result == NULL || result->answer == NULL ||
	    !question_equal(result->question, question)) {
		return NULL;
	}

	// Each wait for a further link takes one of these places, so the waiting ends.
	if (result->answer->leads_home && kept != end &&
	    (*kept = answer_copy(result->answer)) != NULL) {
		query->waited &= ~(1U << HN_STAGE_FORWARD);
	}
	return result->answer;
}

static void fail_waited(hn_query_t *query, const question_t *question)
{
	const lookup_result_t *result = lookup_result(query);
	bool awaited = result != NULL && question_equal(result->question, question);
	fail(query, awaited ? result->extended_error : KNOT_EDNS_EDE_OTHER);
}

static void step(walk_t *walk)
{
	hn_query_t *query = walk->query;
	const policy_t *policy = walk->policy;
	question_t question;
	question_init(&question, query->name, query->type, knot_pkt_has_dnssec(query->request),
	              knot_wire_get_cd(query->request->wire));

	// With no routes, all that is cached may be served, so a hit looks at no rule.
	course_t course = { FATE_FORWARDED };
	if (policy->has_routes &&
	    answer_at_home(query, course = policy_course(policy, query->name, query->audience))) {
		return;
	}
	if (course.scope == SCOPE_HOME && policy->resolver_count > 0) {
		hn_addr_t local = hn_query_local(query);
		course.scope = policy_scope_at(policy, &local);
	}
	question_set_scope(&question, course.scope);

	const answer_t *awaited = (query->parked != NULL) ? awaited_answer(query, &question) : NULL;
	answer_t *answer =
		(awaited == NULL) ? cache_get(&forward_cache, &question, walk->now) : NULL;
	if (awaited != NULL) {
		serve(walk, &question, awaited);
	} else if (answer != NULL) {
		count(query, COUNTER_HITS);
		if (policy->prefetches && answer_note_hit(answer, walk->now)) {
			hn_query_notify(query, HN_STAGE_FORWARD);
		}
		serve(walk, &question, answer);
	} else if (!policy->has_routes &&
	           answer_at_home(query, policy_course(policy, query->name, query->audience))) {
		return;
	} else if (hn_query_waited(query, HN_STAGE_FORWARD)) {
		fail_waited(query, &question);
	} else {
		miss(walk, &question);
	}
}

static void forward_answer(hn_query_t *query)
{
	if (query->outcome != HN_UNANSWERED) {
		return;
	}

	bool began_at_home = query->aliased;
	walk_t walk = { query, rcu_dereference(forward_policy), hn_clock() };
	for (unsigned i = 0;
	     walk.policy != NULL && i < HN_EXITS_MAX && query->outcome == HN_UNANSWERED; i++) {
		step(&walk);
	}
	if (walk.outside_size > 0 && query->outcome != HN_PARKED) {
		end_walk(&walk);
	}

	// AA speaks of the first owner in the answer (RFC 1035 4.1.1).
	if (began_at_home && query->outcome != HN_PARKED &&
	    (query->rcode == KNOT_RCODE_NOERROR || query->rcode == KNOT_RCODE_NXDOMAIN)) {
		knot_wire_set_aa(query->reply->wire);
	}
}

static bool diverts(const hn_query_t *query)
{
	const policy_t *policy = rcu_dereference(forward_policy);
	return policy != NULL &&
	       policy_diverts(policy, hn_home(), query->name, query->type, query->audience);
}

static bool is_a_providers(const hn_addr_t *addr)
{
	const policy_t *policy = rcu_dereference(forward_policy);
	return policy != NULL && policy_scope_at(policy, addr) != SCOPE_HOME;
}

static void free_policy(struct rcu_head *head)
{
	policy_free(HN_OWNER(head, policy_t, rcu));
}

void stage_use(policy_t *policy)
{
	static const hn_stage_t plain = { forward_answer, lookup_join,
		                          .is_a_providers = is_a_providers };
	static const hn_stage_t routing = { forward_answer, lookup_join, .diverts = diverts,
		                            .is_a_providers = is_a_providers };

	policy_t *former = forward_policy;
	rcu_assign_pointer(forward_policy, policy);
	hn_stage_set(HN_STAGE_FORWARD, (policy == NULL)     ? NULL
	                               : policy->has_routes ? &routing
	                                                    : &plain);
	if (former != NULL) {
		call_rcu(&former->rcu, free_policy);
	}
}
