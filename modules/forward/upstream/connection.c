// SPDX-License-Identifier: GPL-3.0-or-later

#include <errno.h>
#include <netinet/tcp.h>
#include <stdlib.h>
#include <unistd.h>

#include "common/tls/frames.h"
#include "common/tls/session.h"
#include "modules/forward/forward.h"
#include "modules/forward/upstream/certificate.h"
#include "modules/forward/upstream/connection.h"
#include "modules/forward/upstream/exchange.h"

/*! \brief In milliseconds: unacknowledged for so long, a NAT has forgotten the connection. */
#define ACKNOWLEDGE_TIMEOUT 500

#define RECEIVES_PER_TURN 64

struct connection {
	const connection_owner_t *owner; // NULL once it has let go.
	void *context;
	const group_t *group;
	int fd;
	bool ready;

	// With TLS.
	hn_session_t *session;
	gnutls_datum_t *ticket;
	bool has_ticket;
	const char *fault;

	// Without.
	hn_io_t *io;
	hn_inbox_t inbox;
	hn_outbox_t outbox;
	hn_timer_t disposal;
};

static hn_lane_t handshakes;

static void dispose(hn_timer_t *disposal)
{
	connection_t *connection = HN_OWNER(disposal, connection_t, disposal);
	hn_inbox_clear(&connection->inbox);
	hn_outbox_drop(&connection->outbox, connection->outbox.size);
	free(connection);
}

void connection_close(connection_t *connection)
{
	if (connection == NULL) {
		return;
	}

	// It is freed later, since a callback may be reading its message.
	connection->owner = NULL;
	if (connection->session != NULL) {
		hn_session_close(connection->session);
	} else {
		hn_io_close(connection->io);
		hn_timer_after(&connection->disposal, 0, dispose);
	}
}

static void lose(connection_t *connection, const char *reason)
{
	const connection_owner_t *owner = connection->owner;
	connection_close(connection);
	owner->lost(connection->context, reason);
}

static void flush(connection_t *connection)
{
	hn_outbox_t *outbox = &connection->outbox;
	int fd = hn_io_fd(connection->io);
	ssize_t sent = send(fd, outbox->bytes, outbox->size, MSG_NOSIGNAL);
	if (sent >= 0 || errno != EAGAIN) {
		// An error is left for the reading side to find.
		hn_outbox_drop(outbox, (sent >= 0) ? (size_t)sent : outbox->size);
	}
	hn_io_want(connection->io, HN_IO_READ | ((outbox->size > 0) ? HN_IO_WRITE : 0));
}

void connection_send(connection_t *connection, const uint8_t *wire, uint16_t size)
{
	if (connection->session != NULL) {
		hn_session_send(connection->session, wire, size);
	} else if (hn_outbox_add(&connection->outbox, wire, size)) {
		hn_io_want(connection->io, HN_IO_READ | HN_IO_WRITE);
	} else {
		shutdown(hn_io_fd(connection->io), SHUT_RDWR);
	}
}

/*! \brief Returns false when there is no more to read. */
static bool receive(connection_t *connection, int fd)
{
	hn_inbox_t *inbox = &connection->inbox;
	size_t room;
	uint8_t *place = hn_inbox_room(inbox, &room);
	ssize_t got = recv(fd, place, room, 0);
	if (got <= 0) {
		if (got == 0 || (errno != EAGAIN && errno != EINTR)) {
			lose(connection, strerror((got == 0) ? ECONNRESET : errno));
		}
		return false;
	}

	int ret = hn_inbox_advance(inbox, got);
	if (ret == KNOT_EOK) {
		connection->owner->message(connection->context, inbox->wire, inbox->size);
		hn_inbox_clear(inbox);
	} else if (ret != KNOT_EAGAIN) {
		lose(connection, knot_strerror(ret));
	}
	return connection->owner != NULL;
}

static void on_socket(void *context, int fd, unsigned events)
{
	connection_t *connection = context;
	if (!connection->ready) {
		int error = 0;
		getsockopt(fd, SOL_SOCKET, SO_ERROR, &error, &(socklen_t){ sizeof(error) });
		if (error != 0) {
			lose(connection, strerror(error));
			return;
		}
		connection->ready = true;
		connection->owner->ready(connection->context);
	}

	if ((events & HN_IO_WRITE) != 0) {
		flush(connection);
	}
	bool more = (events & HN_IO_READ) != 0;
	for (unsigned i = 0; more && i < RECEIVES_PER_TURN; i++) {
		more = receive(connection, fd);
	}
}

static hn_owner_state_t on_poll(void *context)
{
	connection_t *connection = context;
	if (connection->ready || connection->owner == NULL) {
		return HN_OWNER_IDLE;
	}

	// A resumed session shows the certificate of its first handshake, which is checked again.
	connection->fault = certificate_fault(hn_session_tls(connection->session),
	                                      connection->group->tls_name, forward_trusts_clock());
	if (connection->fault != NULL) {
		hn_session_distrust(connection->session);
	} else {
		connection->ready = true;
		connection->owner->ready(connection->context);
	}
	return HN_OWNER_SPOKE;
}

/*! \brief With TLS 1.3 it comes after the handshake, and asking too early would wait for it. */
static void keep_ticket(connection_t *connection)
{
	gnutls_session_t tls = hn_session_tls(connection->session);
	if (!connection->has_ticket &&
	    (gnutls_protocol_get_version(tls) != GNUTLS_TLS1_3 ||
	     (gnutls_session_get_flags(tls) & GNUTLS_SFLAGS_SESSION_TICKET) != 0)) {
		connection->has_ticket = true;
		if (gnutls_session_get_data2(tls, connection->ticket) < 0) {
			*connection->ticket = (gnutls_datum_t){ 0 };
		}
	}
}

static void on_message(void *context, const uint8_t *wire, size_t size)
{
	connection_t *connection = context;
	if (connection->owner != NULL) {
		keep_ticket(connection);
		connection->owner->message(connection->context, wire, size);
	}
}

static const char *session_fault(const connection_t *connection)
{
	int error = hn_session_error(connection->session);
	if (connection->fault != NULL) {
		return connection->fault;
	} else if (error == GNUTLS_E_PUSH_ERROR || error == GNUTLS_E_PULL_ERROR) {
		return "no connection to its TLS port";
	}
	return (error != 0) ? gnutls_strerror(error) : "the TLS session has ended";
}

static void on_closed(void *context)
{
	connection_t *connection = context;
	if (connection->owner != NULL) {
		connection->owner->lost(connection->context, session_fault(connection));
	}
	free(connection);
}

static bool start_tls(connection_t *connection, int fd)
{
	static const hn_session_owner_t owner = { on_poll, on_message, on_closed };

	const group_t *group = connection->group;
	connection->session = hn_session_connect(fd, group->trust, &handshakes, &owner, connection);
	if (connection->session == NULL) {
		return false;
	}

	// Without either, the certificate is checked all the same.
	gnutls_session_t tls = hn_session_tls(connection->session);
	(void)gnutls_server_name_set(tls, GNUTLS_NAME_DNS, group->tls_name,
	                             strlen(group->tls_name));
	if (connection->ticket->size > 0) {
		(void)gnutls_session_set_data(tls, connection->ticket->data,
		                              connection->ticket->size);
	}

	// Used twice, a ticket would link the connections (RFC 8446 C.4).
	gnutls_free(connection->ticket->data);
	*connection->ticket = (gnutls_datum_t){ 0 };
	hn_session_idle_timeout(connection->session, HN_NEVER);
	return true;
}

static int open_socket(const upstream_t *upstream)
{
	int fd = exchange_socket(upstream, SOCK_STREAM);
	if (fd < 0) {
		return fd;
	}

	setsockopt(fd, IPPROTO_TCP, TCP_NODELAY, &(int){ 1 }, sizeof(int));
	int error = exchange_connect(upstream, fd);
	if (error != 0) {
		close(fd);
		return -error;
	}
	return fd;
}

int connection_open(connection_t **out, const upstream_t *upstream, gnutls_datum_t *ticket,
                    const connection_owner_t *owner, void *context)
{
	const group_t *group = upstream->group;
	bool tls = group->transport == TRANSPORT_TLS;
	if (tls && group->trust == NULL) {
		return ENOKEY;
	} else if (tls && hn_lane_start(&handshakes, "homenet-dot") != KNOT_EOK) {
		return ENOMEM;
	}

	connection_t *connection = malloc(sizeof(*connection));
	int fd = (connection != NULL) ? open_socket(upstream) : -ENOMEM;
	if (fd < 0) {
		free(connection);
		return -fd;
	}

	*connection = (connection_t){ owner, context, group, fd, .ticket = ticket };
	if (tls ? !start_tls(connection, fd)
	        : (connection->io = hn_io_open(fd, HN_IO_WRITE, on_socket, connection)) == NULL) {
		free(connection);
		return ENOMEM;
	}
	forward_count(COUNTER_CONNECTIONS);
	*out = connection;
	return 0;
}

void connection_expect_speed(connection_t *connection)
{
	// The kernel counts from its first retransmission, so a long round trip does no harm.
	setsockopt(connection->fd, IPPROTO_TCP, TCP_USER_TIMEOUT, &(int){ ACKNOWLEDGE_TIMEOUT },
	           sizeof(int));
}

void connections_wait(void)
{
	hn_lane_drain(&handshakes);
}
