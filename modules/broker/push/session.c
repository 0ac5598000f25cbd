// SPDX-License-Identifier: GPL-3.0-or-later

#include <stdlib.h>

#include "common/base/event.h"
#include "common/names/namespace.h"
#include "common/tls/padding.h"
#include "modules/broker/push/origin.h"
#include "modules/broker/push/session.h"
#include "modules/broker/push/subscription.h"

#define DEFAULT_TIMEOUT (15 * HN_SECOND) // RFC 8490 6.2
#define PATIENCE_MIN    (5 * HN_SECOND)  // RFC 8490 6.4.1, 7.1.1
#define POLL_INTERVAL   HN_SECOND

// Clients that are dismissed together come back one by one (RFC 8490 6.6.1.1).
#define RETURN_DELAY  (5 * HN_SECOND)
#define RETURN_SPREAD (HN_SECOND / 10)

// RFC 8765 6.2.2
#define RETRY_OVERLOADED (60 * HN_SECOND)
#define RETRY_UNKNOWN    (3600 * HN_SECOND)
#define RETRY_OTHER      (300 * HN_SECOND)

typedef enum {
	STATE_NEW,
	STATE_REFUSED, // No request has succeeded yet.
	STATE_ESTABLISHED,
	STATE_ENDED,
} state_t;

typedef struct {
	struct cds_list_head link;
	hn_connection_t *connection;
	struct sockaddr_storage client;
	state_t state;
	subscriptions_t subscriptions;
	void *extended; // The extension's state.

	hn_timer_t deadline;
	hn_time_t inactivity, keepalive;
	hn_time_t last_message, last_activity;
	hn_time_t grace; // It is not inactive before this, since its timeout was cut.
	bool waiting;    // For knotd's reply.

	hn_time_t period_end;
	unsigned reconfirms;
} session_t;

static const session_hooks_t *hooks;
static const session_extension_t *extension;
static CDS_LIST_HEAD(sessions);
static hn_listener_t home_listener;
static bool home_changed;
static hn_timer_t refresh_timer, poll_timer;
static dso_writer_t writer;

static bool is_extended(const session_t *session)
{
	return session->extended != NULL && extension->is_active(session->extended);
}

census_t sessions_census(bool isolated_only)
{
	census_t census = { 0 };
	const session_t *session;
	cds_list_for_each_entry (session, &sessions, link) {
		if (!isolated_only || session->subscriptions.audience != HN_TRUSTED) {
			census.subscribers +=
				session->subscriptions.count > 0 || session->extended != NULL;
			census.subscriptions += session->subscriptions.count;
		}
	}
	return census;
}

static void recount(void)
{
	hooks->counted(sessions_census(false).subscriptions);
}

static void end(session_t *session)
{
	session->state = STATE_ENDED;
	hn_timer_stop(&session->deadline);
	subscriptions_clear(&session->subscriptions);
	if (session->extended != NULL) {
		extension->end(session->extended);
		session->extended = NULL;
	}
	recount();
}

static void abort_session(session_t *session)
{
	end(session);
	hooks->abort(session->connection);
}

static void dismiss(void *context, uint8_t rcode)
{
	static unsigned turn;

	session_t *session = context;
	if (session->state == STATE_ESTABLISHED) {
		hn_time_t delay = (rcode == KNOT_RCODE_SERVFAIL) ? RETRY_OVERLOADED : RETURN_DELAY;
		dso_write_header(&writer, 0, rcode);
		dso_write_retry_delay(&writer, delay + turn++ % HN_KEPT_MAX * RETURN_SPREAD);
		hooks->send(session->connection, writer.wire, writer.size);
		hooks->retire(session->connection);
		end(session);
	}
}

static void on_deadline(hn_timer_t *timer)
{
	abort_session(HN_OWNER(timer, session_t, deadline));
}

/*! \brief Notes a message either way. A Keepalive is no activity (RFC 8490 6.3). */
static void note_traffic(session_t *session, bool activity)
{
	session->last_message = hn_now();
	if (activity) {
		session->last_activity = hn_now();
		session->grace = 0;
	}
	if (session->state != STATE_ESTABLISHED) {
		return;
	}

	hn_time_t due = session->last_message + 2 * session->keepalive;
	if (session->subscriptions.count == 0 && !session->waiting && !is_extended(session)) {
		hn_time_t idle =
			session->last_activity + MAX(2 * session->inactivity, PATIENCE_MIN);
		due = MIN(due, MAX(idle, session->grace));
	}
	hn_timer_at(&session->deadline, due, on_deadline);
}

/*! \brief Dismisses clients until the snapshots are within their limit. */
static void shed(void)
{
	while (snapshots_size() > SNAPSHOTS_SIZE_MAX) {
		session_t *session, *worst = NULL;
		subscriptions_state_t most = { 0 };
		cds_list_for_each_entry (session, &sessions, link) {
			subscriptions_state_t state = subscriptions_state(&session->subscriptions);
			if (state.outdated > most.outdated ||
			    (state.outdated == most.outdated && state.held > most.held)) {
				most = state;
				worst = session;
			}
		}
		if (worst == NULL) {
			return;
		}
		dismiss(worst, KNOT_RCODE_SERVFAIL);
	}
}

/*! \brief An audience is a link's index, which a new home may have given to another. */
static void follow_home(void)
{
	home_changed = false;
	hn_namespace_catch_up();

	session_t *session;
	cds_list_for_each_entry (session, &sessions, link) {
		int audience = hn_home_admit(hn_home(), &session->client);
		if (audience == HN_OUTSIDE) {
			dismiss(session, KNOT_RCODE_REFUSED);
			session->subscriptions.audience = audience;
		} else if (audience != session->subscriptions.audience &&
		           !subscriptions_move(&session->subscriptions, audience)) {
			dismiss(session, KNOT_RCODE_SERVFAIL);
		}
	}
	topics_review(true);
}

static void refresh(hn_timer_t *timer)
{
	bool moved = home_changed;
	if (moved) {
		follow_home();
	}
	if (topics_refresh() || moved) {
		session_t *session;
		cds_list_for_each_entry (session, &sessions, link) {
			subscriptions_state_t state = subscriptions_state(&session->subscriptions);
			if (state.behind || state.lost) {
				hooks->wake(session->connection);
			}
		}
	}
	shed();
}

static void refresh_soon(void)
{
	if (!hn_timer_running(&refresh_timer)) {
		hn_timer_after(&refresh_timer, 0, refresh);
	}
}

static void on_home(void)
{
	home_changed = true;
	refresh_soon();
}

static void on_poll(hn_timer_t *timer)
{
	if (sessions_census(false).subscribers > 0) {
		hooks->poll();
		topics_review(false);
		refresh_soon();
		hn_timer_after(timer, POLL_INTERVAL, on_poll);
	}
}

static void respond(session_t *session, const dso_message_t *request, uint8_t rcode)
{
	dso_write_header(&writer, request->id, rcode);
	if (rcode != KNOT_RCODE_NOERROR) {
		dso_write_retry_delay(&writer, (rcode == KNOT_RCODE_SERVFAIL) ? RETRY_OVERLOADED
		                               : (rcode == DSO_RCODE_TYPE_UNKNOWN) ? RETRY_UNKNOWN
		                                                                   : RETRY_OTHER);
	} else if (request->operation == DSO_KEEPALIVE) {
		dso_write_keepalive(&writer, session->inactivity, session->keepalive);
	}
	if (request->padded) {
		dso_write_padding(&writer);
	}
	hooks->send(session->connection, writer.wire, writer.size);

	if (session->state != STATE_ESTABLISHED) {
		session->state = (rcode == KNOT_RCODE_NOERROR) ? STATE_ESTABLISHED : STATE_REFUSED;
		if (session->state == STATE_ESTABLISHED) {
			session->last_activity = hn_now();
			hooks->establish(session->connection);
		}
	}
}

static void hear_keepalive(session_t *session, const dso_message_t *request)
{
	hn_time_t inactivity = MIN(request->inactivity, INACTIVITY_MAX);
	if (inactivity < session->inactivity && session->grace == 0) {
		session->grace = hn_now() + MAX(inactivity / 4, PATIENCE_MIN);
	}
	session->inactivity = inactivity;
	session->keepalive = MIN(MAX(request->keepalive, KEEPALIVE_MIN), KEEPALIVE_MAX);
	respond(session, request, KNOT_RCODE_NOERROR);
}

static bool has_room_among(const session_t *session, bool isolated)
{
	census_t census = sessions_census(isolated);
	unsigned share = isolated ? 2 : 1;
	return census.subscriptions < SUBSCRIPTIONS_MAX / share &&
	       (session->subscriptions.count > 0 || census.subscribers < HN_KEPT_MAX / share);
}

static bool has_room(const session_t *session)
{
	return session->subscriptions.count < SESSION_SUBSCRIPTIONS_MAX &&
	       snapshots_size() + (size_t)HN_RECORDS_SIZE_MAX <= SNAPSHOTS_SIZE_MAX &&
	       has_room_among(session, false) &&
	       (session->subscriptions.audience == HN_TRUSTED || has_room_among(session, true));
}

/*! \brief Like the next two, returns false for a fatal error. */
static bool hear_subscribe(session_t *session, const dso_message_t *request)
{
	subscriptions_t *set = &session->subscriptions;
	if (subscription_by_question(set, &request->question) != NULL) {
		return false; // RFC 8765 6.2.1
	}

	respond(session, request,
	        has_room(session) ? subscription_add(set, request->id, &request->question)
	                          : KNOT_RCODE_SERVFAIL);
	recount();
	if (!hn_timer_running(&poll_timer)) {
		hn_timer_after(&poll_timer, 0, on_poll);
	}
	return true;
}

static bool hear_unidirectional(session_t *session, const dso_message_t *message)
{
	subscriptions_t *set = &session->subscriptions;
	if (message->operation == DSO_UNSUBSCRIBE) {
		subscription_remove(set, message->by_name
		                                 ? subscription_by_question(set, &message->question)
		                                 : subscription_by_id(set, message->subscription));
		recount();
		// It may follow a SUBSCRIBE that failed (RFC 8765 6.4.1).
		return session->state != STATE_NEW;
	} else if (session->state != STATE_ESTABLISHED) {
		return false;
	}

	if (hn_now() >= session->period_end) {
		session->period_end = hn_now() + RECONFIRM_PERIOD;
		session->reconfirms = 0;
	}
	if (message->question.class == KNOT_CLASS_IN && session->reconfirms < RECONFIRMS_MAX) {
		session->reconfirms++;
		origin_doubt(set->audience, message->question.name, message->target);
	}
	return true;
}

static bool hear_dso(session_t *session, const dso_message_t *message, dso_verdict_t verdict)
{
	// A subscription keeps its ID in use (RFC 8490 5.5.2).
	if (verdict == DSO_FATAL ||
	    subscription_by_id(&session->subscriptions, message->id) != NULL) {
		return false;
	} else if (verdict != DSO_VALID) {
		respond(session, message,
		        (verdict == DSO_UNKNOWN) ? DSO_RCODE_TYPE_UNKNOWN : KNOT_RCODE_FORMERR);
		return true;
	} else if (message->operation == DSO_KEEPALIVE) {
		hear_keepalive(session, message);
		return true;
	}
	return (message->operation == DSO_SUBSCRIBE) ? hear_subscribe(session, message)
	                                             : hear_unidirectional(session, message);
}

static bool hear_extension(session_t *session, const uint8_t *wire, size_t size)
{
	if (session->subscriptions.count > 0) {
		return false;
	}
	dso_message_t request;
	(void)dso_read(&request, wire, size); // For its ID and padding; the extension judges it.

	int result =
		(session->extended != NULL || has_room_among(session, false) || request.id == 0)
			? extension->hear(&session->extended, session->connection, &session->client,
	                                  wire, size)
			: KNOT_RCODE_SERVFAIL;
	if (result >= 0) {
		respond(session, &request, result);
	}
	return result != EXTENSION_FATAL;
}

static bool hear(void *context, const uint8_t *wire, size_t size)
{
	session_t *session = context;
	if (session->state == STATE_ENDED || session->subscriptions.audience == HN_OUTSIDE) {
		return false;
	}

	bool is_dso = knot_wire_get_opcode(wire) == HN_OPCODE_DSO, fatal;
	dso_message_t message = { 0 };
	if (is_dso && extension != NULL && extension->is_meant(wire, size)) {
		fatal = !hear_extension(session, wire, size);
	} else if (is_dso) {
		dso_verdict_t verdict = dso_read(&message, wire, size);
		fatal = (session->extended != NULL && message.operation == DSO_SUBSCRIBE) ||
		        !hear_dso(session, &message, verdict);
	} else if (session->extended != NULL) {
		fatal = true; // A relay's client has no use for other messages.
	} else {
		// RFC 8490 5.5.2, 7.1.2
		fatal = session->state == STATE_ESTABLISHED &&
		        (knot_wire_get_qr(wire) ||
		         hn_has_option(wire, size, KNOT_EDNS_OPTION_TCP_KEEPALIVE));
	}

	if (fatal) {
		abort_session(session);
	} else {
		note_traffic(session, message.operation != DSO_KEEPALIVE);
	}
	return !is_dso && !fatal;
}

static void relayed(void *context, bool waiting)
{
	session_t *session = context;
	session->waiting = waiting;
	note_traffic(session, true);
}

static bool speak(void *context)
{
	session_t *session = context;
	if (home_changed) {
		refresh(NULL);
	}

	extension_turn_t turn =
		(session->extended != NULL) ? extension->speak(session->extended) : EXTENSION_IDLE;
	if (turn == EXTENSION_SPOKE) {
		note_traffic(session, true);
		return true;
	} else if (turn == EXTENSION_DISMISS) {
		dismiss(session, KNOT_RCODE_REFUSED);
		return true;
	}

	dso_write_push(&writer);
	if (!subscriptions_write(&session->subscriptions, &writer)) {
		dismiss(session, KNOT_RCODE_SERVFAIL);
		return true;
	} else if (dso_has_changes(&writer)) {
		hooks->send(session->connection, writer.wire, writer.size);
		hooks->pushed();
		note_traffic(session, true);
		shed();
		return true;
	} else if (subscriptions_state(&session->subscriptions).lost) {
		// Only now, so that it has been told of the removals.
		dismiss(session, KNOT_RCODE_NOTAUTH);
		return true;
	}
	return false;
}

static bool is_kept(void *context)
{
	const session_t *session = context;
	return session->subscriptions.count > 0 || is_extended(session);
}

static void *open_session(hn_connection_t *connection, const struct sockaddr_storage *client)
{
	if (home_changed) {
		refresh(NULL);
	}

	session_t *session = malloc(sizeof(*session));
	if (session != NULL) {
		*session = (session_t){
			.connection = connection,
			.client = *client,
			.subscriptions.audience = hn_home_admit(hn_home(), client),
			.inactivity = DEFAULT_TIMEOUT,
			.keepalive = DEFAULT_TIMEOUT,
		};
		CDS_INIT_LIST_HEAD(&session->subscriptions.all);
		cds_list_add_tail(&session->link, &sessions);
	}
	return session;
}

static void close_session(void *context)
{
	session_t *session = context;
	end(session);
	cds_list_del(&session->link);
	free(session);
}

const hn_dso_service_t session_service = {
	open_session, hear, relayed, speak, is_kept, dismiss, close_session,
};

void sessions_extend(const session_extension_t *new_extension)
{
	extension = new_extension;
}

void sessions_start(const session_hooks_t *new_hooks)
{
	hooks = new_hooks;
	topics_start(refresh_soon);
	hn_listen(&home_listener, HN_EVENT_HOME, on_home);
	recount();
}

void sessions_stop(void)
{
	hn_unlisten(&home_listener);
	hn_timer_stop(&refresh_timer);
	hn_timer_stop(&poll_timer);
	topics_stop();
}
