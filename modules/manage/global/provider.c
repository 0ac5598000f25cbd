// SPDX-License-Identifier: GPL-3.0-or-later

#include <microhttpd.h>
#include <stdio.h>
#include <unistd.h>

#include "modules/manage/global/provider.h"
#include "modules/manage/global/steward.h"

#define PROTOCOL_VERSION 1

/*! \brief A command has 10 s in all. */
#define REGISTER_TIMEOUT (6 * HN_SECOND)
#define TIMEOUT          (20 * HN_SECOND)

#define ADDRESS_CHECK_GAP (5 * HN_SECOND)

/*! \brief Behind another router's NAT, our address changes without a sign. */
#define REPEAT_GAP  (300 * HN_SECOND)
#define RETRY_FIRST (5 * HN_SECOND)

typedef struct {
	char text[400];
} failure_t;

static struct {
	void (*progressed)(void);
	fetch_t *registering, *delegating, *releasing;
	decision_t draft;
	void (*granted)(const decision_t *decision);
	void (*failed)(hn_fault_t fault, const char *failure);
	json_t *told; // The last request to delegate, and our addresses at that time.
	bool delegated;
	hn_time_t due, retry_gap;
	failure_t failure;
	hn_timer_t check;
} state;

/*! \brief Takes over the body. */
static fetch_t *post(const decision_t *decision, const char *step, json_t *body, hn_time_t timeout,
                     fetch_done_f done)
{
	char url[FETCH_URL_MAX];
	snprintf(url, sizeof(url), "%s/%s", decision->registration.provider, step);
	bool complete = json_object_set_new(body, "version", json_integer(PROTOCOL_VERSION)) == 0 &&
	                (decision->name.text[0] == '\0' ||
	                 json_object_set_new(body, "name", json_string(decision->name.text)) == 0);
	fetch_request_t request = { url, decision->registration.token, body, timeout };
	fetch_t *fetch = complete ? fetch_post(&request, done, NULL) : NULL;
	json_decref(body);
	return fetch;
}

static failure_t explain(const char *attempt, const fetch_reply_t *reply)
{
	const json_t *error = json_object_get(reply->body, "error");
	failure_t failure;
	snprintf(failure.text, sizeof(failure.text), "the provider did not %.30s (%.320s)", attempt,
	         json_is_string(error)
	                 ? hn_text(json_string_value(error),
	                           hn_text_cut((const uint8_t *)json_string_value(error),
	                                       json_string_length(error), 200))
	                           .text
	                 : reply->error);

	// The cut may have split a character, which JSON cannot hold.
	json_t *checked = json_string(failure.text);
	if (checked == NULL) {
		snprintf(failure.text, sizeof(failure.text), "the provider did not %.30s", attempt);
	}
	json_decref(checked);
	return failure;
}

/*! \brief A token that the provider refuses is a wrong request to us, and no failed login. */
static hn_fault_t fault_of(const fetch_reply_t *reply)
{
	switch (reply->status) {
	case MHD_HTTP_BAD_REQUEST:
	case MHD_HTTP_UNAUTHORIZED:
	case MHD_HTTP_FORBIDDEN:
		return HN_FAULT_REQUEST;
	case MHD_HTTP_CONFLICT:
		return HN_FAULT_CONFLICT;
	default:
		return reply->unsent      ? HN_FAULT_SERVER
		       : reply->timed_out ? HN_FAULT_TIMEOUT
		                          : HN_FAULT_REMOTE;
	}
}

static void on_registered(void *context, const fetch_reply_t *reply)
{
	state.registering = NULL;
	host_name_t asked = state.draft.name;
	if (reply->error[0] != '\0') {
		state.failed(fault_of(reply), explain("register the name", reply).text);
		return;
	}

	const char *fault = decision_take_grant(&state.draft, reply->body);
	if (fault == NULL && asked.text[0] != '\0' &&
	    strcmp(asked.text, state.draft.name.text) != 0) {
		fault = "'name' is not the one that was asked for";
	}
	if (fault != NULL) {
		failure_t failure;
		snprintf(failure.text, sizeof(failure.text),
		         "the provider's reply is of no use: %s", fault);
		state.failed(HN_FAULT_REMOTE, failure.text);
	} else {
		state.granted(&state.draft);
	}
}

void provider_register(const decision_t *draft, void (*granted)(const decision_t *decision),
                       void (*failed)(hn_fault_t fault, const char *failure))
{
	state.draft = *draft;
	state.granted = granted;
	state.failed = failed;
	state.registering = post(draft, "register", json_object(), REGISTER_TIMEOUT, on_registered);
	if (state.registering == NULL) {
		failed(HN_FAULT_SERVER, "too many requests are under way");
	}
}

static void note_reply(const char *attempt, const fetch_reply_t *reply)
{
	failure_t failure = (reply->error[0] != '\0') ? explain(attempt, reply) : (failure_t){ "" };
	if (failure.text[0] != '\0' && strcmp(failure.text, state.failure.text) != 0) {
		hn_log(steward.module, LOG_WARNING, "global name, %s", failure.text);
	}
	state.failure = failure;
	state.progressed();
}

static void on_released(void *context, const fetch_reply_t *reply)
{
	state.releasing = NULL;
	note_reply("release the former name", reply);
}

void provider_release(const decision_t *given_up, const decision_t *kept)
{
	// If the name has moved to another router, that may have registered it again. One
	// provider's URL has many spellings, which the token sees through.
	bool needed = strcmp(given_up->name.text, kept->name.text) == 0 &&
	              (!kept->here ||
	               strcmp(given_up->registration.provider, kept->registration.provider) == 0 ||
	               strcmp(given_up->registration.token, kept->registration.token) == 0);
	if (decision_is_registered(given_up) && !needed) {
		fetch_cancel(state.releasing);
		state.releasing =
			post(given_up, "release", json_object(), REGISTER_TIMEOUT, on_released);
	} else if (!decision_is_registered(kept)) {
		state.failure = (failure_t){ "" };
	}
}

/*! \brief The addresses from which we would reach the secondaries. No packet is sent. */
static json_t *list_sources(const registration_t *registration)
{
	json_t *sources = json_array();
	for (unsigned i = 0; i < registration->secondary_count; i++) {
		const secondary_t *secondary = &registration->secondaries[i];
		struct sockaddr_storage there, here = { 0 };
		socklen_t size = hn_addr_socket(&secondary->addr, secondary->port, &there);
		int fd = socket(there.ss_family, SOCK_DGRAM | SOCK_CLOEXEC, 0);
		if (fd < 0) {
			continue;
		} else if (connect(fd, (struct sockaddr *)&there, size) == 0 &&
		           getsockname(fd, (struct sockaddr *)&here, &size) == 0) {
			hn_addr_t source = hn_addr_of(&here);
			json_array_append_new(sources, json_string(hn_addr_text(&source).text));
		}
		close(fd);
	}
	return sources;
}

static void on_delegated(void *context, const fetch_reply_t *reply)
{
	state.delegating = NULL;
	state.delegated |= reply->error[0] == '\0';
	state.retry_gap = (reply->error[0] == '\0')
	                          ? 0
	                          : MIN(MAX(2 * state.retry_gap, RETRY_FIRST), REPEAT_GAP);
	state.due = hn_now() + ((state.retry_gap > 0) ? state.retry_gap : REPEAT_GAP);
	note_reply("delegate the name", reply);
}

static void forget_delegation(void)
{
	fetch_cancel(state.delegating);
	state.delegating = NULL;
	json_decref(state.told);
	state.told = NULL;
	state.delegated = false;
	state.retry_gap = 0;
	hn_timer_stop(&state.check);
}

static void on_check(hn_timer_t *timer)
{
	// The keys may have been rolled meanwhile.
	if (hn_now() >= state.due && state.retry_gap == 0 && state.delegating == NULL &&
	    steward.apex.owner == ZONE_OURS && steward.failure[0] == '\0') {
		steward_refresh();
	}
	provider_review();
}

void provider_review(void)
{
	const decision_t *decision = &steward.decision;
	const json_t *told_for = json_object_get(state.told, "decided");
	if (told_for != NULL && (uint64_t)json_integer_value(told_for) != decision->decided) {
		forget_delegation();
	}
	if (!decision_is_registered(decision) || hn_home() == NULL) {
		return;
	}
	if (!hn_timer_running(&state.check)) {
		hn_timer_after(&state.check, ADDRESS_CHECK_GAP, on_check);
	}
	if (steward_is_busy() || steward.apex.owner != ZONE_OURS ||
	    json_array_size(steward.apex.ds) == 0 || state.releasing != NULL) {
		return;
	}

	json_t *news = json_pack("{sI so s{sO si}}", "decided", (json_int_t)decision->decided,
	                         "sources", list_sources(&decision->registration), "request", "ds",
	                         steward.apex.ds, "port", hn_home()->port);
	if (news != NULL && (!json_equal(news, state.told) ||
	                     (hn_now() >= state.due && state.delegating == NULL))) {
		// One from an address that is gone would only time out.
		fetch_cancel(state.delegating);
		state.delegating =
			post(decision, "delegate", json_copy(json_object_get(news, "request")),
		             TIMEOUT, on_delegated);
		state.due = hn_now() + RETRY_FIRST;
		json_decref(state.told);
		state.told = json_incref(news);
	}
	json_decref(news);
}

bool provider_is_busy(void)
{
	return state.releasing != NULL || (state.delegating != NULL && !state.delegated);
}

bool provider_has_delegated(void)
{
	return state.delegated;
}

const char *provider_failure(void)
{
	return (state.failure.text[0] != '\0') ? state.failure.text : NULL;
}

void provider_start(void (*progressed)(void))
{
	state.progressed = progressed;
}

void provider_stop(void)
{
	forget_delegation();
	fetch_cancel(state.registering);
	fetch_cancel(state.releasing);
	state.registering = state.releasing = NULL;
	state.failure = (failure_t){ "" };
}
