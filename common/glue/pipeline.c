// SPDX-License-Identifier: GPL-3.0-or-later

#include <stdatomic.h>
#include <stdlib.h>

#include "common/base/epoch.h"
#include "common/base/loop.h"
#include "common/glue/origin.h"
#include "common/glue/pipeline.h"
#include "common/names/namespace.h"
#include "common/net/home.h"

// Far more than any question with padding needs.
#define PARKED_REQUEST_MAX 2048

/*! \brief All that is needed to build the reply that knotd would have built. */
typedef struct {
	hn_parked_t public;
	hn_task_t task;
	hn_stage_id_t stage;
	unsigned waited;
	bool away;
	hn_origin_t origin;
	knot_rrset_t opt; // The reply's.
	uint16_t reply_max;
	uint16_t request_size;
	uint8_t request[];
} parked_t;

static const hn_stage_t *stages[HN_STAGE_COUNT];
static void (*stages_changed)(void);

static struct {
	atomic_uint all, streams;
} places_taken[HN_STAGE_COUNT];

void hn_stage_set(hn_stage_id_t id, const hn_stage_t *stage)
{
	rcu_assign_pointer(stages[id], stage);
	hn_epoch_end();
	if (stages_changed != NULL) {
		stages_changed();
	}
}

void hn_stages_observe(void (*changed)(void))
{
	stages_changed = changed;
}

bool hn_stage_exists(hn_stage_id_t id)
{
	return rcu_dereference(stages[id]) != NULL;
}

bool hn_address_is_a_providers(const hn_addr_t *addr)
{
	const hn_stage_t *forwarding = rcu_dereference(stages[HN_STAGE_FORWARD]);
	return forwarding != NULL && forwarding->is_a_providers(addr);
}

static void begin_query(hn_query_t *query, const knot_pkt_t *request, knot_pkt_t *reply)
{
	// Clearing the room for an alias too would slow every answer.
	memset(query, 0, offsetof(hn_query_t, alias));
	query->request = request;
	query->reply = reply;
	query->name = knot_pkt_qname(request);
	query->type = knot_pkt_qtype(request);
	query->extended_error = KNOT_EDNS_EDE_NONE;

	const hn_stage_t *forwarding = rcu_dereference(stages[HN_STAGE_FORWARD]);
	if (forwarding != NULL) {
		knot_wire_set_ra(reply->wire);
		query->diverts = forwarding->diverts;
	}
	const hn_stage_t *signing = rcu_dereference(stages[HN_STAGE_SIGN]);
	if (signing != NULL && knot_pkt_has_dnssec(request)) {
		query->signer = signing->signer;
	}
}

void hn_query_fail(hn_query_t *query, uint16_t rcode, int extended_error)
{
	knot_pkt_t *reply = query->reply;
	reply->size = KNOT_WIRE_HEADER_SIZE + knot_pkt_question_size(reply);
	knot_wire_set_ancount(reply->wire, 0);
	knot_wire_set_nscount(reply->wire, 0);
	knot_wire_set_arcount(reply->wire, 0);
	knot_wire_clear_aa(reply->wire);
	knot_wire_clear_tc(reply->wire);

	query->outcome = HN_ANSWERED;
	query->rcode = rcode;
	query->extended_error = extended_error;
	query->discoverable = false;
}

void hn_query_init(hn_query_t *query, knot_pkt_t *reply, knotd_qdata_t *qdata, int audience)
{
	begin_query(query, qdata->query, reply);
	query->audience = audience;
	query->qdata = qdata;
	query->thread = qdata->params->thread_id;
}

hn_addr_t hn_query_local(const hn_query_t *query)
{
	return (query->parked != NULL) ? query->parked->local : hn_origin_local(query->qdata);
}

void hn_query_turn_home(hn_query_t *query, const knot_dname_t *name)
{
	memmove(query->alias, name, knot_dname_size(name));
	query->name = query->alias;
	query->outcome = HN_UNANSWERED;
	query->signer = NULL;

	for (hn_stage_id_t id = HN_STAGE_LOCAL; id <= HN_STAGE_DISCOVER; id++) {
		const hn_stage_t *stage = rcu_dereference(stages[id]);
		if (stage != NULL && query->outcome != HN_PARKED) {
			stage->answer(query);
		}
	}
}

static bool is_update(const hn_query_t *query)
{
	return knot_wire_get_opcode(query->request->wire) == KNOT_OPCODE_UPDATE;
}

/*! \brief Only the handshake shows that an update's source is not forged (RFC 9665 6.1). */
static bool is_unfit_update(const hn_query_t *query)
{
	return is_update(query) && query->qdata != NULL &&
	       (query->request->size > HN_UPDATE_SIZE_MAX ||
	        hn_origin_used_fast_open(query->qdata));
}

void hn_pipeline_run(hn_query_t *query)
{
	if (is_unfit_update(query)) {
		query->outcome = HN_ANSWERED;
		query->rcode = KNOT_RCODE_REFUSED;
		query->extended_error = KNOT_EDNS_EDE_PROHIBITED;
		return;
	}

	if (query->away) {
		knot_wire_clear_ra(query->reply->wire);
	}

	hn_stage_id_t first = is_update(query) ? HN_STAGE_UPDATE : 0;
	hn_stage_id_t end = is_update(query) ? HN_STAGE_COUNT : HN_STAGE_UPDATE;
	for (hn_stage_id_t id = first; id < end && query->outcome != HN_PARKED; id++) {
		const hn_stage_t *stage = rcu_dereference(stages[id]);
		bool barred = query->away && (id == HN_STAGE_WAKE || id == HN_STAGE_FORWARD);
		if (stage != NULL && stage->answer != NULL && !barred) {
			stage->answer(query);
		}
	}

	// With nobody to follow a CNAME out of the home, the chain alone is the answer.
	if (query->outcome == HN_UNANSWERED && query->aliased) {
		query->outcome = HN_ANSWERED;
	}
}

static void leave_place(hn_stage_id_t id, bool stream)
{
	atomic_fetch_sub(&places_taken[id].all, 1);
	atomic_fetch_sub(&places_taken[id].streams, stream);
}

static bool take_place(hn_stage_id_t id, bool stream)
{
	unsigned all = atomic_fetch_add(&places_taken[id].all, 1);
	unsigned streams = atomic_fetch_add(&places_taken[id].streams, stream);
	if (all >= HN_PARKED_MAX || (stream && streams >= HN_PARKED_TCP_MAX)) {
		leave_place(id, stream);
		return false;
	}
	return true;
}

static void free_parked(parked_t *parked)
{
	leave_place(parked->stage, parked->origin.stream);
	hn_origin_release(&parked->origin);
	knot_rrset_clear(&parked->opt, NULL);
	for (size_t i = 0; i < HN_EXITS_MAX; i++) {
		free(parked->public.kept[i]);
	}
	free(parked);
}

static void deliver(hn_task_t *task)
{
	parked_t *parked = HN_OWNER(task, parked_t, task);
	const hn_stage_t *stage = stages[parked->stage];
	if (stage != NULL) {
		stage->wait(&parked->public);
	} else {
		hn_parked_resume(&parked->public, NULL);
	}
}

static void send_to_stage(parked_t *parked, const hn_query_t *query, hn_stage_id_t id)
{
	memcpy(parked->public.name, query->name, knot_dname_size(query->name));
	parked->public.signing = query->signing;
	parked->stage = id;
	parked->waited = query->waited | (1U << id);
	hn_loop_post(&parked->task, deliver);
}

/*! \brief Copies the question. The result is silent until it is given an origin. */
static parked_t *copy_query(const hn_query_t *query, size_t request_size)
{
	parked_t *parked = calloc(1, sizeof(*parked) + request_size);
	if (parked == NULL) {
		return NULL;
	}

	parked->public.type = query->type;
	parked->public.dnssec_ok = knot_pkt_has_dnssec(query->request);
	parked->public.checking_disabled = knot_wire_get_cd(query->request->wire) != 0;
	parked->away = query->away;
	parked->public.silent = true;
	parked->public.client = (query->parked != NULL) ? query->parked->client
	                                                : *knotd_qdata_remote_addr(query->qdata);
	parked->public.local = hn_query_local(query);
	parked->reply_max = query->reply->max_size;
	parked->request_size = request_size;
	memcpy(parked->request, query->request->wire, request_size);

	return parked;
}

void hn_query_notify(const hn_query_t *query, hn_stage_id_t id)
{
	if (!take_place(id, false)) {
		return;
	}

	bool rehearsed = id == HN_STAGE_SIGN && query->request->size <= PARKED_REQUEST_MAX;
	parked_t *parked = copy_query(query, rehearsed ? query->request->size : 0);
	if (parked != NULL) {
		send_to_stage(parked, query, id);
	} else {
		leave_place(id, false);
	}
}

void hn_stage_prompt(hn_stage_id_t id, const knot_dname_t *name, uint16_t type,
                     const struct sockaddr_storage *client)
{
	if (!take_place(id, false)) {
		return;
	}

	parked_t *parked = calloc(1, sizeof(*parked));
	if (parked != NULL) {
		parked->public = (hn_parked_t){ .type = type, .silent = true, .client = *client };
		send_to_stage(parked, &(hn_query_t){ .name = name }, id);
	} else {
		leave_place(id, false);
	}
}

static int copy_opt(knot_rrset_t *opt, const knotd_qdata_t *qdata)
{
	const knot_rrset_t *original = &qdata->opt_rr;
	if (knot_rrset_empty(original)) {
		return KNOT_EOK;
	}

	int ret = knot_edns_init(opt, knot_edns_get_payload(original), 0, KNOT_EDNS_VERSION, NULL);
	opt->ttl = original->ttl;

	// knotd fills the client subnet in later, so those options are not yet valid.
	if (ret != KNOT_EOK || qdata->ecs != NULL) {
		return ret;
	}
	knot_rdataset_clear(&opt->rrs, NULL);
	return knot_rdataset_copy(&opt->rrs, &original->rrs, NULL);
}

static bool park_from_worker(hn_query_t *query, hn_stage_id_t id)
{
	knotd_qdata_t *qdata = query->qdata;
	if (!hn_origin_can_wait(qdata) ||
	    (query->request->size > PARKED_REQUEST_MAX && !is_update(query))) {
		hn_query_notify(query, id);
		return false;
	}

	bool stream = qdata->params->proto == KNOTD_QUERY_PROTO_TCP;
	if (!take_place(id, stream)) {
		return false;
	}

	parked_t *parked = copy_query(query, query->request->size);
	if (parked == NULL || copy_opt(&parked->opt, qdata) != KNOT_EOK ||
	    hn_origin_keep(&parked->origin, qdata) != KNOT_EOK) {
		knot_rrset_clear((parked != NULL) ? &parked->opt : NULL, NULL);
		free(parked);
		leave_place(id, stream);
		return false;
	}
	parked->public.silent = false;
	parked->public.stream = stream;
	send_to_stage(parked, query, id);

	return true;
}

static bool park_again(hn_query_t *query, hn_stage_id_t id)
{
	parked_t *parked = HN_OWNER(query->parked, parked_t, public);
	if (parked->public.silent || !take_place(id, parked->origin.stream)) {
		return false;
	}
	leave_place(parked->stage, parked->origin.stream);
	send_to_stage(parked, query, id);

	return true;
}

bool hn_query_park(hn_query_t *query, hn_stage_id_t id)
{
	if (hn_query_waited(query, id) ||
	    !((query->parked != NULL) ? park_again(query, id) : park_from_worker(query, id))) {
		return false;
	}
	query->outcome = HN_PARKED;
	return true;
}

void hn_query_seal(const hn_query_t *query, knot_rrset_t *opt, knot_mm_t *mm)
{
	knot_pkt_t *reply = query->reply;
	knot_wire_set_rcode(reply->wire, query->rcode);
	if (knot_rrset_empty(opt)) {
		return;
	}

	opt->ttl |= query->compact_ok ? HN_EDNS_CO : 0;
	(void)knot_pkt_reclaim(reply, reply->reserved);
	size_t room = reply->max_size - reply->size - knot_edns_wire_size(opt);
	if (query->extended_error != KNOT_EDNS_EDE_NONE && room >= KNOT_EDNS_EDE_MIN_LENGTH) {
		uint16_t code = htons(query->extended_error);
		knot_edns_add_option(opt, KNOT_EDNS_OPTION_EDE, sizeof(code), (uint8_t *)&code, mm);
	}
	knot_pkt_begin(reply, KNOT_ADDITIONAL);
	knot_pkt_put(reply, KNOT_COMPR_HINT_NONE, opt, KNOT_PF_NOTRUNC);
}

int hn_reply_restart(knot_pkt_t *reply, const knot_pkt_t *request, const knot_rrset_t *opt)
{
	int ret = knot_pkt_init_response(reply, request);
	knot_wire_clear_cd(reply->wire);
	if (ret == KNOT_EOK && !knot_rrset_empty(opt)) {
		ret = knot_pkt_reserve(reply, knot_edns_wire_size((knot_rrset_t *)opt));
	}
	return ret;
}

/*! \brief Returns true if the query was parked again. */
static bool answer_parked(parked_t *parked, const knot_pkt_t *request, knot_pkt_t *reply,
                          const void *result)
{
	hn_query_t query;
	begin_query(&query, request, reply);
	query.parked = &parked->public;
	query.waited = parked->waited;
	query.result = result;

	query.away = parked->away;
	query.audience = query.away ? HN_TRUSTED : hn_home_admit(hn_home(), &parked->public.client);
	if (parked->public.silent) {
		if (query.audience != HN_OUTSIDE && stages[HN_STAGE_LOCAL] != NULL) {
			stages[HN_STAGE_LOCAL]->answer(&query);
		}
		return false;
	} else if (query.audience != HN_OUTSIDE) {
		hn_pipeline_run(&query);
	}
	if (query.outcome == HN_PARKED) {
		return true;
	} else if (query.outcome == HN_UNANSWERED) {
		query.rcode = KNOT_RCODE_SERVFAIL; // Its module or its link went away meanwhile.
	}

	hn_query_seal(&query, &parked->opt, NULL);
	hn_origin_send(&parked->origin, &parked->public.client, reply);
	return false;
}

void hn_parked_resume(hn_parked_t *waiting, const void *result)
{
	static uint8_t reply_wire[KNOT_WIRE_MAX_PKTSIZE];

	parked_t *parked = HN_OWNER(waiting, parked_t, public);
	if (parked->request_size == 0) {
		free_parked(parked);
		return;
	}
	hn_namespace_settle();

	knot_pkt_t *request = knot_pkt_new(parked->request, parked->request_size, NULL);
	knot_pkt_t *reply = knot_pkt_new(reply_wire, parked->reply_max, NULL);
	bool waits_on = request != NULL && reply != NULL &&
	                knot_pkt_parse(request, 0) == KNOT_EOK &&
	                hn_reply_restart(reply, request, &parked->opt) == KNOT_EOK &&
	                answer_parked(parked, request, reply, result);
	knot_pkt_free(request);
	knot_pkt_free(reply);

	if (!waits_on) {
		free_parked(parked);
	}
}

const uint8_t *hn_parked_request(const hn_parked_t *waiting, size_t *size)
{
	const parked_t *parked = HN_OWNER(waiting, parked_t, public);
	*size = parked->request_size;
	return parked->request;
}

void hn_parked_reply(hn_parked_t *waiting, const knot_pkt_t *reply)
{
	parked_t *parked = HN_OWNER(waiting, parked_t, public);
	if (!waiting->silent) {
		hn_namespace_settle();
		hn_origin_send(&parked->origin, &waiting->client, reply);
	}
	free_parked(parked);
}
