// SPDX-License-Identifier: GPL-3.0-or-later

#include <libknot/errcode.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <sys/socket.h>
#include <unistd.h>

#include "common/base/clock.h"
#include "common/base/util.h"
#include "common/tls/frames.h"
#include "common/tls/goodbye.h"
#include "common/tls/session.h"

// Then the other sockets have their turn.
#define READS_PER_TURN 32

struct hn_session {
	gnutls_session_t tls;
	hn_credentials_t *credentials;
	hn_io_t *io;
	hn_timer_t deadline;
	hn_time_t idle_timeout;
	hn_inbox_t inbox;
	hn_outbox_t outbox;
	const hn_session_owner_t *owner; // NULL once it has heard of the close.
	void *context;

	hn_lane_t *lane;
	hn_task_t step;
	int step_result;
	bool on_lane; // Then `tls` and the socket are the lane's.

	int error; // Of GnuTLS, after the handshake.
	bool established;
	bool client_done;
	bool doomed; // The deadline no longer moves.
	bool reset;
	atomic_bool closing;
};

static unsigned session_count;

unsigned hn_sessions_count(void)
{
	return session_count;
}

static void free_session(hn_session_t *session)
{
	if (session->reset) {
		setsockopt(hn_io_fd(session->io), SOL_SOCKET, SO_LINGER,
		           &(struct linger){ .l_onoff = 1 }, sizeof(struct linger));
	} else if (session->established) {
		hn_tls_goodbye(session->tls, session->error);
	}
	gnutls_deinit(session->tls);
	hn_credentials_release(session->credentials);
	hn_io_close(session->io);
	hn_inbox_clear(&session->inbox);
	hn_outbox_drop(&session->outbox, session->outbox.size);
	free(session);
	session_count--;
}

static void finish(hn_timer_t *deadline)
{
	hn_session_t *session = caa_container_of(deadline, hn_session_t, deadline);
	session->closing = true;
	session->owner->closed(session->context);
	session->owner = NULL;
	if (!session->on_lane) {
		free_session(session);
	}
}

void hn_session_close(hn_session_t *session)
{
	if (!session->closing) {
		session->closing = true;
		hn_io_want(session->io, 0);
		hn_timer_after(&session->deadline, 0, finish);
	}
}

void hn_session_distrust(hn_session_t *session)
{
	session->error = GNUTLS_E_CERTIFICATE_VERIFICATION_ERROR;
	hn_session_close(session);
}

static void reset(hn_timer_t *deadline)
{
	HN_OWNER(deadline, hn_session_t, deadline)->reset = true;
	finish(deadline);
}

void hn_session_abort(hn_session_t *session, hn_time_t grace)
{
	if (grace == 0 && !session->closing) {
		hn_session_close(session);
		session->reset = true;
	} else if (!session->closing && !session->doomed) {
		session->doomed = true;
		hn_timer_after(&session->deadline, grace, reset);
	}
}

bool hn_session_is_closing(const hn_session_t *session)
{
	return session->closing;
}

void hn_session_idle_timeout(hn_session_t *session, hn_time_t timeout)
{
	session->idle_timeout = timeout;
	if (session->established && !session->closing && !session->doomed) {
		hn_time_t due = (timeout == HN_NEVER) ? HN_NEVER : hn_now() + timeout;
		hn_timer_at(&session->deadline, due, finish);
	}
}

void hn_session_wake(hn_session_t *session)
{
	// GnuTLS may hold input that the socket no longer shows; it is nearly always writable.
	if (session->established && !session->closing) {
		hn_io_want(session->io, HN_IO_WRITE);
	}
}

bool hn_session_is_behind(const hn_session_t *session)
{
	return session->outbox.size > 0;
}

static bool would_block(ssize_t ret)
{
	return ret == GNUTLS_E_AGAIN || ret == GNUTLS_E_INTERRUPTED;
}

static void flush(hn_session_t *session)
{
	while (session->outbox.size > 0) {
		ssize_t sent = gnutls_record_send(session->tls, session->outbox.bytes,
		                                  session->outbox.size);
		if (sent <= 0) {
			if (!would_block(sent)) {
				hn_session_close(session);
			}
			return;
		}
		hn_outbox_drop(&session->outbox, sent);
	}
}

void hn_session_send(hn_session_t *session, const uint8_t *wire, uint16_t size)
{
	if (session->closing || !session->established ||
	    !hn_outbox_add(&session->outbox, wire, size)) {
		hn_session_close(session);
		return;
	}
	flush(session);
	hn_session_idle_timeout(session, session->idle_timeout);
	hn_session_wake(session);
}

/*! \brief Returns false if there is nothing to read for now. */
static bool receive(hn_session_t *session)
{
	size_t room;
	uint8_t *place = hn_inbox_room(&session->inbox, &room);
	ssize_t got = gnutls_record_recv(session->tls, place, room);
	if (would_block(got)) {
		return false;
	} else if (got == 0) {
		session->client_done = true;
		return true;
	} else if (got < 0) {
		// A wish to renegotiate ends it too.
		session->error = (int)got;
		hn_session_close(session);
		return true;
	}

	int ret = hn_inbox_advance(&session->inbox, got);
	if (ret == KNOT_EOK) {
		hn_session_idle_timeout(session, session->idle_timeout);
		session->owner->message(session->context, session->inbox.wire, session->inbox.size);
		hn_inbox_clear(&session->inbox);
	} else if (ret != KNOT_EAGAIN) {
		hn_session_close(session);
	}
	return true;
}

/*! \brief Does what can be done now, and returns the events to wait for. */
static unsigned exchange(hn_session_t *session)
{
	flush(session);
	for (unsigned i = 0; i < READS_PER_TURN && !session->closing; i++) {
		if (hn_session_is_behind(session)) {
			break;
		}

		hn_owner_state_t state = session->owner->poll(session->context);
		if (state == HN_OWNER_SPOKE || session->closing) {
			continue;
		} else if (session->client_done && state == HN_OWNER_IDLE) {
			hn_session_close(session);
		} else if (session->client_done || state == HN_OWNER_FULL) {
			return 0;
		} else if (!receive(session)) {
			return HN_IO_READ;
		}
	}
	return session->closing ? 0 : HN_IO_WRITE;
}

static void after_step(hn_task_t *step)
{
	hn_session_t *session = HN_OWNER(step, hn_session_t, step);
	session->on_lane = false;
	if (session->owner == NULL) {
		free_session(session);
	} else if (session->closing || gnutls_error_is_fatal(session->step_result)) {
		hn_session_close(session);
	} else if (session->step_result == GNUTLS_E_SUCCESS) {
		session->established = true;
		hn_session_idle_timeout(session, session->idle_timeout);
		hn_session_wake(session);
	} else {
		hn_io_want(session->io,
		           gnutls_record_get_direction(session->tls) ? HN_IO_WRITE : HN_IO_READ);
	}
}

/*! \brief On the lane: takes the handshake as far as it goes without waiting for the client. */
static void run_step(hn_task_t *step)
{
	hn_session_t *session = HN_OWNER(step, hn_session_t, step);
	if (!session->closing) {
		session->step_result = gnutls_handshake(session->tls);
		if (gnutls_error_is_fatal(session->step_result)) {
			(void)gnutls_alert_send_appropriate(session->tls, session->step_result);
		}
	}
	hn_loop_post(step, after_step);
}

static void on_ready(void *context, int fd, unsigned events)
{
	hn_session_t *session = context;
	if (session->established) {
		hn_io_want(session->io, exchange(session));
	} else {
		hn_io_want(session->io, 0);
		session->on_lane = true;
		hn_lane_post(session->lane, &session->step, run_step);
	}
}

static bool set_up(hn_session_t *session, int fd, bool client)
{
	static const gnutls_datum_t protocol = { (unsigned char *)"dot", 3 };

	const hn_credentials_t *credentials = session->credentials;
	unsigned role = client ? GNUTLS_CLIENT | GNUTLS_FORCE_CLIENT_CERT : GNUTLS_SERVER;
	if (gnutls_init(&session->tls, role | GNUTLS_NONBLOCK | GNUTLS_NO_SIGNAL) < 0) {
		session->tls = NULL;
		return false;
	}
	gnutls_transport_set_int(session->tls, fd);
	gnutls_handshake_set_timeout(session->tls, 0); // Ours does not follow the wall clock.

	// GnuTLS derives the keys of tickets from the time, which must have been set.
	return gnutls_priority_set(session->tls, credentials->priority) >= 0 &&
	       gnutls_credentials_set(session->tls, GNUTLS_CRD_CERTIFICATE,
	                              credentials->certificate) >= 0 &&
	       gnutls_alpn_set_protocols(session->tls, &protocol, 1, 0) >= 0 &&
	       (client || !hn_time_is_true(hn_wall_seconds()) ||
	        gnutls_session_ticket_enable_server(session->tls, &credentials->ticket_key) >= 0);
}

static hn_session_t *new_session(int fd, bool client, hn_credentials_t *credentials,
                                 hn_lane_t *lane, const hn_session_owner_t *owner, void *context)
{
	hn_session_t *session = calloc(1, sizeof(*session));
	if (session == NULL) {
		close(fd);
		return NULL;
	}
	session_count++;
	session->credentials = hn_credentials_hold(credentials);
	session->idle_timeout = HN_IDLE_TIMEOUT;
	session->owner = owner;
	session->context = context;
	session->lane = lane;

	session->io = hn_io_open(fd, client ? HN_IO_WRITE : HN_IO_READ, on_ready, session);
	if (session->io == NULL || !set_up(session, fd, client)) {
		free_session(session);
		return NULL;
	}
	hn_timer_after(&session->deadline, HN_HANDSHAKE_TIMEOUT, finish);
	return session;
}

hn_session_t *hn_session_open(int fd, hn_credentials_t *credentials, hn_lane_t *lane,
                              const hn_session_owner_t *owner, void *context)
{
	return new_session(fd, false, credentials, lane, owner, context);
}

hn_session_t *hn_session_connect(int fd, hn_credentials_t *credentials, hn_lane_t *lane,
                                 const hn_session_owner_t *owner, void *context)
{
	return new_session(fd, true, credentials, lane, owner, context);
}

gnutls_session_t hn_session_tls(const hn_session_t *session)
{
	return session->tls;
}

int hn_session_error(const hn_session_t *session)
{
	bool failed = !session->on_lane && gnutls_error_is_fatal(session->step_result);
	return failed ? session->step_result : 0;
}

void hn_session_ask_certificate(hn_session_t *session)
{
	gnutls_certificate_server_set_request(session->tls, GNUTLS_CERT_REQUEST);
}

bool hn_session_pin(const hn_session_t *session, hn_pin_t pin)
{
	unsigned count = 0;
	const gnutls_datum_t *chain = gnutls_certificate_get_peers(session->tls, &count);
	if (chain == NULL || count == 0 || hn_certificate_pin(chain, pin) < 0) {
		pin[0] = '\0';
	}
	return gnutls_protocol_get_version(session->tls) == GNUTLS_TLS1_3;
}
