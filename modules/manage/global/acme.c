// SPDX-License-Identifier: GPL-3.0-or-later

#include <gnutls/crypto.h>
#include <gnutls/x509.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

#include "common/base/bytes.h"
#include "common/base/clock.h"
#include "common/base/event.h"
#include "modules/manage/global/acme.h"
#include "modules/manage/global/provider.h"
#include "modules/manage/global/steward.h"
#include "modules/manage/global/tlsa.h"
#include "modules/manage/global/uacme.h"
#include "modules/manage/http/certificate.h"
#include "modules/manage/manage.h"

#define HOUR (3600 * HN_SECOND)

// Authorities allow only a few failures in an hour.
#define RETRY_FIRST (HOUR / 12)
#define RETRY_LAST  (6 * HOUR)

#define FILE_PATH_MAX (PATH_MAX + sizeof(host_name_t) + sizeof("/private//cert.pem"))

/*! \brief Reading the certificate, perhaps after it has been issued. */
typedef struct {
	hn_task_t task;
	order_t order;
	bool issues, issued;
	complaint_t complaint;
	hn_credentials_t *credentials;
} errand_t;

static struct {
	char directory[FETCH_URL_MAX + 1], command_socket[PATH_MAX];
	order_t order; // With no name, nothing is wanted.
	errand_t *errand;
	bool overtaken; // The order under way began before the cause of its failure was mended.
	bool looked;    // For a stored certificate.
	hn_credentials_t *credentials;
	time_t start, end;
	hn_time_t not_before, retry_gap;
	char failure[sizeof(complaint_t) + sizeof(host_name_t) + 64];
	hn_timer_t timer;
	hn_listener_t listener;
} state;

static void serve(hn_credentials_t *credentials)
{
	certificate_set_issued(credentials);
	hn_credentials_release(state.credentials);
	state.credentials = credentials;
	state.start = state.end = 0;

	gnutls_datum_t der;
	gnutls_x509_crt_t parsed;
	if (credentials != NULL &&
	    gnutls_certificate_get_crt_raw(credentials->certificate, 0, 0, &der) == 0 &&
	    gnutls_x509_crt_init(&parsed) == 0) {
		if (gnutls_x509_crt_import(parsed, &der, GNUTLS_X509_FMT_DER) == 0) {
			state.start = gnutls_x509_crt_get_activation_time(parsed);
			state.end = gnutls_x509_crt_get_expiration_time(parsed);
		}
		gnutls_x509_crt_deinit(parsed);
	}
}

static bool is_same(const order_t *a, const order_t *b)
{
	return strcmp(a->name.text, b->name.text) == 0 && strcmp(a->folder, b->folder) == 0;
}

static void note_failure(const char *reason)
{
	snprintf(state.failure, sizeof(state.failure), "failed to get a certificate for %s (%s)",
	         state.order.name.text, reason);
	hn_log(&manage_module, LOG_ERR, "%s", state.failure);
	state.retry_gap = MIN(MAX(2 * state.retry_gap, RETRY_FIRST), RETRY_LAST);
	state.not_before = state.overtaken ? 0 : hn_now() + state.retry_gap;
}

static void note_outcome(const errand_t *errand)
{
	if (!errand->issued) {
		note_failure(errand->complaint.text);
	} else if (errand->credentials == NULL) {
		note_failure("uacme's files cannot be used");
	} else {
		hn_log(&manage_module, LOG_NOTICE, "got a certificate for %s",
		       state.order.name.text);
		state.failure[0] = '\0';
		state.retry_gap = 0;
		state.not_before = hn_now() + HOUR; // By a wrong clock, it is due again at once.
	}
}

static void finish(hn_task_t *task)
{
	errand_t *errand = state.errand;
	bool counts = is_same(&errand->order, &state.order);
	state.errand = NULL;
	state.looked = counts;
	if (errand->issues) {
		steward_challenge(""); // uacme may have ended without its hook.
	}
	if (counts && errand->issues) {
		note_outcome(errand);
	}
	if (counts && errand->credentials != NULL) {
		serve(errand->credentials);
	} else {
		hn_credentials_release(errand->credentials);
	}
	free(errand);
	acme_review();
}

static void read_files(hn_task_t *task)
{
	errand_t *errand = HN_OWNER(task, errand_t, task);
	const order_t *order = &errand->order;
	char cert[FILE_PATH_MAX], key[FILE_PATH_MAX];
	snprintf(cert, sizeof(cert), "%s/%s/cert.pem", order->folder, order->name.text);
	snprintf(key, sizeof(key), "%s/private/%s/key.pem", order->folder, order->name.text);
	hn_remark_t remark;
	errand->credentials = hn_credentials_read(cert, key, &remark);
	hn_loop_post(task, finish);
}

static void issue(hn_task_t *task)
{
	errand_t *errand = HN_OWNER(task, errand_t, task);
	errand->issued = uacme_issue(&errand->order, &errand->complaint);
}

static void on_issued(hn_task_t *task)
{
	// Only the lane is waited for before knotd shuts GnuTLS down.
	if (state.directory[0] != '\0') {
		hn_lane_post(&manage_lane, task, read_files);
	} else {
		finish(task);
	}
}

static void start_errand(bool issues)
{
	state.overtaken = false;
	errand_t *errand = calloc(1, sizeof(*errand));
	if (errand != NULL) {
		errand->order = state.order;
		errand->issues = issues;
	}
	if (errand != NULL && !issues) {
		hn_lane_post(&manage_lane, &errand->task, read_files);
	} else if (errand == NULL || hn_loop_job(&errand->task, issue, on_issued) != KNOT_EOK) {
		free(errand);
		errand = NULL;
		note_failure("not enough memory");
	}
	state.errand = errand;
}

/*! \brief Each authority has a folder of its own, so a change of it brings a new certificate. */
static void draft_order(order_t *order)
{
	uint8_t digest[32];
	if (state.directory[0] == '\0' || !steward_router_name(&order->name, 0) ||
	    gnutls_hash_fast(GNUTLS_DIG_SHA256, state.directory, strlen(state.directory), digest) !=
	            0 ||
	    snprintf(order->folder, sizeof(order->folder), "%s/acme/%08" PRIx32, steward.storage,
	             knot_wire_read_u32(digest)) >= (int)sizeof(order->folder)) {
		*order = (order_t){ 0 };
		return;
	}
	memcpy(order->directory, state.directory, sizeof(order->directory));
	memcpy(order->command_socket, state.command_socket, sizeof(order->command_socket));
}

/*! \brief How long until a third of the certificate's lifetime is left; at most an hour. */
static hn_time_t time_to_renewal(void)
{
	int64_t now = hn_wall_clock() / 1000;
	int64_t left = state.end - (state.end - state.start) / 3 - now;
	return hn_time_is_true(now) ? MIN((hn_time_t)MAX(left, 0) * HN_SECOND, HOUR) : HOUR;
}

static bool zone_is_ready(void)
{
	return !steward_is_busy() && steward_nameservers().count > 0 &&
	       (!decision_is_registered(&steward.decision) || provider_has_delegated());
}

static void on_timer(hn_timer_t *timer)
{
	acme_review();
}

void acme_review(void)
{
	order_t order = { 0 };
	draft_order(&order);
	if (!is_same(&order, &state.order)) {
		serve(NULL);
		state.looked = false;
		state.not_before = state.retry_gap = 0;
		state.failure[0] = '\0';
	}
	state.order = order;
	tlsa_publish(state.credentials);

	bool wanted = order.name.text[0] != '\0';
	hn_time_t left = time_to_renewal();
	if (wanted && state.errand == NULL && hn_now() >= state.not_before &&
	    (!state.looked || (left == 0 && zone_is_ready()))) {
		start_errand(state.looked);
	}
	hn_time_t next = (state.not_before > hn_now()) ? state.not_before
	                                               : hn_now() + ((left > 0) ? left : HOUR);
	hn_timer_at(&state.timer, wanted ? next : HN_NEVER, on_timer);
}

json_t *acme_json(void)
{
	struct tm end;
	char text[sizeof("-2147483648-12-31T23:59:59Z")];
	if (state.credentials == NULL || gmtime_r(&state.end, &end) == NULL ||
	    strftime(text, sizeof(text), "%FT%TZ", &end) == 0) {
		return json_null();
	}
	return json_pack("{so ss}", "name", json_sprintf("%s.", state.order.name.text), "expires",
	                 text);
}

const char *acme_failure(void)
{
	return (state.failure[0] != '\0') ? state.failure : NULL;
}

void acme_retry(void)
{
	state.overtaken = state.errand != NULL;
	if (state.retry_gap > 0) {
		state.not_before = 0;
	}
}

void acme_start(const char *directory, const char *command_socket)
{
	snprintf(state.directory, sizeof(state.directory), "%s",
	         (directory != NULL) ? directory : "");
	snprintf(state.command_socket, sizeof(state.command_socket), "%s", command_socket);
	hn_listen(&state.listener, HN_EVENT_CLOCK_STEP, acme_review);

	// A reload is how the owner says that the cause is mended.
	acme_retry();
}

void acme_stop(void)
{
	state.directory[0] = '\0';
	hn_unlisten(&state.listener);
	acme_review();
}
