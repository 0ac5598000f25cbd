// SPDX-License-Identifier: GPL-3.0-or-later

#include <sys/timex.h>

#include "common/names/name.h"
#include "contrib/khomenet/doctor/exam.h"
#include "contrib/khomenet/table.h"

#define ROOT           ((const knot_dname_t *)"")
#define FORWARD_MODULE "mod-homenet-forward"
#define SET_CLOCK      "set it, and run an NTP client that has an address for its server"

static void check_upstream(exam_t *exam, const json_t *upstream)
{
	const char *address = text_of(upstream, "address"), *state = text_of(upstream, "state");
	const char *transport = text_of(upstream, "transport");
	const char *error = (strcmp(state, "up") != 0) ? state : NULL;

	// knotd calls an upstream up until it has tried it. But TLS is never bypassed, and a route
	// or a provider may have a way out of its own.
	endpoint_t server;
	bool is_asked = error == NULL && strcmp(transport, "tls") != 0 &&
	                !json_is_string(json_object_get(upstream, "section")) &&
	                lookup_parse_server(&server, address, DNS_PORT) == DONE;
	if (is_asked) {
		lookup_begin(&exam->lookup, ROOT, KNOT_RRTYPE_SOA, false);
		error = lookup_send(&exam->lookup, &server, strcmp(transport, "tcp") == 0,
		                    exam_deadline(exam));
		uint16_t rcode = (error == NULL) ? knot_pkt_ext_rcode(exam->lookup.packet) : 0;
		error = (rcode != KNOT_RCODE_NOERROR) ? message_rcode_text(rcode) : error;
	}

	if (error != NULL) {
		exam_note(exam, FOUND_WARNING, address, "does not resolve (%s)", error);
		exam_advise(exam, "check the way there and knotd's log, or replace it");
	} else {
		exam_note(exam, FOUND_OK, address, is_asked ? "answers" : "has not failed knotd");
	}
}

static void check_forwarding(exam_t *exam)
{
	// No cache has this name. It is denied, but by a server on the internet.
	char label[sizeof("khomenet-4294967295")];
	snprintf(label, sizeof(label), "khomenet-%u", random_up_to(UINT32_MAX));
	knot_dname_storage_t name;
	hn_name_below(name, label, (const knot_dname_t *)"\4arpa");

	const char *error = exam_ask(exam, &exam->knotd, name, KNOT_RRTYPE_A);
	if (error != NULL) {
		exam_note(exam, FOUND_FAILED, NULL, "knotd does not resolve outside names (%s)",
		          error);
		exam_advise(exam, "check the uplink, and 'upstream' in " FORWARD_MODULE);
	} else if (exam_answer(exam, KNOT_RRTYPE_A) != NULL) {
		exam_note(exam, FOUND_WARNING, NULL, "a name that does not exist gets an address");
		exam_advise(exam, "choose an upstream that does not rewrite denials");
	} else {
		exam_note(exam, FOUND_OK, NULL, "knotd resolves outside names");
	}
}

void check_upstreams(exam_t *exam)
{
	const json_t *forward = exam_module(exam, FORWARD_MODULE);
	if (forward == NULL) {
		exam_note(exam, FOUND_SKIPPED, NULL, FORWARD_MODULE " is not loaded");
		return;
	}
	if (json_array_size(json_object_get(forward, "upstreams")) == 0) {
		exam_note(exam, FOUND_FAILED, NULL, "there is no upstream but knotd itself");
		exam_advise(exam,
		            "set 'upstream' in " FORWARD_MODULE " to your provider's resolvers");
		return;
	}
	if (exam->knotd.size > 0) {
		check_forwarding(exam);
	}

	// That question has told knotd more about them.
	json_t *status = exam_call(exam, "status");
	forward = json_object_get(json_object_get(status, "modules"), FORWARD_MODULE);
	size_t index;
	const json_t *upstream;
	json_array_foreach (json_object_get(forward, "upstreams"), index, upstream) {
		check_upstream(exam, upstream);
	}
	json_decref(status);
}

/*! \brief The root zone is signed anew every day, which dates it to within some days. */
static const knot_rdata_t *root_signature(exam_t *exam)
{
	const size_t fixed_size = 18;
	if (exam->knotd.size == 0 || exam_ask(exam, &exam->knotd, ROOT, KNOT_RRTYPE_SOA) != NULL) {
		return NULL;
	}
	const knot_rdata_t *signature = exam_answer(exam, KNOT_RRTYPE_RRSIG);
	return (signature != NULL && signature->len > fixed_size) ? signature : NULL;
}

void check_clock(exam_t *exam)
{
	time_t now = hn_wall_seconds();
	date_text_t date = date_text(now);
	if (!hn_time_is_true(now)) {
		exam_note(exam, FOUND_FAILED, NULL, "%s: the clock has not been set", date.text);
		exam_advise(exam, SET_CLOCK);
		return;
	}

	// Serial arithmetic (RFC 4034 3.1.5).
	const knot_rdata_t *signature = root_signature(exam);
	if (signature == NULL) {
		exam_note(exam, FOUND_SKIPPED, NULL,
		          "%s: there is no signature of the root zone to compare it with",
		          date.text);
	} else if ((int32_t)((uint32_t)now - knot_rrsig_sig_inception(signature)) < 0) {
		exam_note(exam, FOUND_FAILED, NULL, "%s is before the root zone was signed",
		          date.text);
		exam_advise(exam, SET_CLOCK);
	} else if ((int32_t)(knot_rrsig_sig_expiration(signature) - (uint32_t)now) < 0) {
		exam_note(exam, FOUND_FAILED, NULL, "%s is after the root zone's signature ends",
		          date.text);
		exam_advise(exam, SET_CLOCK);
	} else {
		exam_note(exam, FOUND_OK, NULL, "%s fits the root zone's signature", date.text);
	}

	if (adjtimex(&(struct timex){ 0 }) == TIME_ERROR) {
		exam_note(exam, FOUND_WARNING, "NTP", "nothing keeps the clock right");
		exam_advise(exam, "run an NTP client: signed updates fail when it is minutes off");
	}
}
