// SPDX-License-Identifier: GPL-3.0-or-later

#include <errno.h>
#include <netinet/tcp.h>
#include <stdlib.h>
#include <unistd.h>

#include "common/tls/connection.h"
#include "common/tls/dso.h"
#include "common/tls/padding.h"
#include "common/tls/relay.h"

// Left alone, the kernel would hold megabytes for a client that does not read.
#define SOCKET_BUFFER_SIZE 32768

// knotd may close a connection after one idle second, and a request must not cross with that.
#define RELAY_REUSE_TIME (HN_SECOND / 2)

#define RETIREMENT_TIME (5 * HN_SECOND)

#define COMPLAINT_INTERVAL (60 * HN_SECOND)

typedef struct {
	uint16_t id;
	bool padded;
} request_t;

typedef struct hn_connection {
	struct cds_list_head link;
	const hn_tls_settings_t *settings;
	struct sockaddr_storage client, local;
	hn_session_t *session;
	hn_relay_t *relay;
	hn_time_t relay_used;
	void *dso; // The service's context.
	bool retired;
	unsigned request_count;
	request_t requests[HN_REQUESTS_MAX];
} connection_t;

static CDS_LIST_HEAD(connections); // The longest silent one is first.
static unsigned connection_count;
static const hn_dso_service_t *dso_service;
static bool (*wants_certificate)(const struct sockaddr_storage *client);

static void tell_relayed(connection_t *connection)
{
	if (connection->dso != NULL) {
		dso_service->relayed(connection->dso, connection->request_count > 0);
	}
}

static void on_reply(void *context, const uint8_t *wire, size_t size)
{
	static uint8_t padded[KNOT_WIRE_MAX_PKTSIZE];

	// The later messages of a transfer match no request.
	connection_t *connection = context;
	for (unsigned i = 0; i < connection->request_count; i++) {
		request_t *request = &connection->requests[i];
		if (request->id == knot_wire_get_id(wire)) {
			if (request->padded) {
				size = hn_pad(memcpy(padded, wire, size), size, sizeof(padded));
				wire = padded;
			}
			*request = connection->requests[--connection->request_count];
			break;
		}
	}

	connection->relay_used = hn_now();
	hn_session_send(connection->session, wire, size);
	hn_relay_pause(connection->relay, hn_session_is_behind(connection->session));
	tell_relayed(connection);
}

static void on_relay_caught_up(void *context)
{
	connection_t *connection = context;
	hn_session_wake(connection->session);
}

static void on_relay_closed(void *context)
{
	connection_t *connection = context;
	connection->relay = NULL;
	if (connection->request_count > 0) {
		hn_session_close(connection->session); // As over TCP, the client asks again.
	}
}

/*! \brief Connects to knotd at an address. Fails with EADDRNOTAVAIL if it does not listen there. */
static hn_relay_t *relay_to(connection_t *connection, const hn_addr_t *addr)
{
	static const hn_relay_owner_t owner = { on_reply, on_relay_caught_up, on_relay_closed };

	const hn_tls_settings_t *settings = connection->settings;
	for (unsigned i = 0; i < settings->server_count; i++) {
		const hn_endpoint_t *listener = &settings->servers[i];
		if (listener->addr.size != addr->size ||
		    (!hn_addr_is_any(&listener->addr) && !hn_addr_equal(&listener->addr, addr))) {
			continue;
		}

		struct sockaddr_storage server;
		hn_addr_socket(addr, listener->port, &server);
		if (server.ss_family == AF_INET6 && connection->local.ss_family == AF_INET6) {
			((struct sockaddr_in6 *)&server)->sin6_scope_id =
				((struct sockaddr_in6 *)&connection->local)->sin6_scope_id;
		}
		return hn_relay_open(&server, &connection->client, &owner, connection);
	}
	errno = EADDRNOTAVAIL;
	return NULL;
}

/*! \brief The address chooses the provider, so it is the client's choice, or else a neutral one. */
static hn_relay_t *open_relay(connection_t *connection)
{
	static hn_time_t next_complaint;

	const hn_addr_t preferred[] = { hn_addr_of(&connection->local), hn_addr_parse("127.0.0.1"),
		                        hn_addr_parse("::1") };
	const hn_tls_settings_t *settings = connection->settings;
	for (size_t i = 0; i < HN_COUNT(preferred) + settings->server_count; i++) {
		hn_relay_t *relay = relay_to(
			connection, (i < HN_COUNT(preferred))
					    ? &preferred[i]
					    : &settings->servers[i - HN_COUNT(preferred)].addr);
		if (relay != NULL) {
			return relay;
		} else if (i == 0 && errno != EADDRNOTAVAIL) {
			break;
		}
	}

	if (hn_now() >= next_complaint) {
		next_complaint = hn_now() + COMPLAINT_INTERVAL;
		hn_log(settings->module, LOG_WARNING, "TLS, failed to pass a message to knotd (%s)",
		       knot_strerror(-errno));
	}
	return NULL;
}

static void relay_message(connection_t *connection, const uint8_t *wire, size_t size)
{
	if (connection->relay == NULL || (connection->request_count == 0 &&
	                                  hn_now() - connection->relay_used > RELAY_REUSE_TIME)) {
		hn_relay_close(connection->relay);
		connection->relay = open_relay(connection);
	}
	if (connection->relay == NULL || !hn_relay_send(connection->relay, wire, size)) {
		hn_session_close(connection->session);
		return;
	}
	bool padded = hn_has_option(wire, size, KNOT_EDNS_OPTION_PADDING);
	connection->requests[connection->request_count++] =
		(request_t){ knot_wire_get_id(wire), padded };
	tell_relayed(connection);
}

/*! \brief knotd would hang up, and the client's queries would be lost with that. */
static void refuse_dso(connection_t *connection, const uint8_t *wire)
{
	if (knot_wire_get_id(wire) == 0 || knot_wire_get_qr(wire)) {
		hn_connection_abort(connection);
		return;
	}

	uint8_t reply[KNOT_WIRE_HEADER_SIZE] = { 0 };
	knot_wire_set_id(reply, knot_wire_get_id(wire));
	knot_wire_set_qr(reply);
	knot_wire_set_opcode(reply, HN_OPCODE_DSO);
	knot_wire_set_rcode(reply, KNOT_RCODE_NOTIMPL);
	hn_session_send(connection->session, reply, sizeof(reply));
}

static void on_message(void *context, const uint8_t *wire, size_t size)
{
	connection_t *connection = context;
	if (connection->retired) {
		return;
	}
	cds_list_del(&connection->link);
	cds_list_add_tail(&connection->link, &connections);

	if (connection->dso == NULL && knot_wire_get_opcode(wire) == HN_OPCODE_DSO) {
		if (dso_service == NULL) {
			refuse_dso(connection, wire);
			return;
		} else if ((connection->dso = dso_service->open(connection, &connection->client)) ==
		           NULL) {
			hn_session_close(connection->session);
			return;
		}
	}

	// knotd would ignore a response, which would then wait for its reply for ever.
	if ((connection->dso == NULL || dso_service->hear(connection->dso, wire, size)) &&
	    !knot_wire_get_qr(wire)) {
		relay_message(connection, wire, size);
	}
}

static hn_owner_state_t on_poll(void *context)
{
	connection_t *connection = context;
	if (connection->relay != NULL) {
		hn_relay_pause(connection->relay, false);
	}

	if (connection->dso != NULL && dso_service->speak(connection->dso)) {
		// Otherwise knotd's replies could pile up behind what the client does not read.
		if (connection->relay != NULL) {
			hn_relay_pause(connection->relay,
			               hn_session_is_behind(connection->session));
		}
		return HN_OWNER_SPOKE;
	} else if (connection->relay == NULL) {
		return HN_OWNER_IDLE;
	}
	if (connection->request_count == HN_REQUESTS_MAX || hn_relay_is_behind(connection->relay)) {
		return HN_OWNER_FULL;
	}
	return (connection->request_count > 0) ? HN_OWNER_BUSY : HN_OWNER_IDLE;
}

static void leave_service(connection_t *connection)
{
	if (connection->dso != NULL) {
		dso_service->closed(connection->dso);
		connection->dso = NULL;
	}
}

static void on_closed(void *context)
{
	connection_t *connection = context;
	leave_service(connection);
	hn_relay_close(connection->relay);
	cds_list_del(&connection->link);
	connection_count--;
	free(connection);
}

static void dismiss(connection_t *connection, uint8_t rcode)
{
	if (connection->dso != NULL) {
		dso_service->dismiss(connection->dso, rcode);
	}
}

static void send_away(connection_t *connection, uint8_t rcode)
{
	dismiss(connection, rcode);
	hn_session_close(connection->session);
}

/*! \brief One that is closing is listed until the loop sleeps, and must not be chosen twice. */
static void make_room(void)
{
	connection_t *connection;
	cds_list_for_each_entry (connection, &connections, link) {
		if (!hn_session_is_closing(connection->session) &&
		    (connection->dso == NULL || !dso_service->is_kept(connection->dso))) {
			send_away(connection, KNOT_RCODE_SERVFAIL);
			return;
		}
	}
}

static unsigned count_from(const struct sockaddr_storage *client)
{
	hn_addr_t source = hn_addr_of(client);
	unsigned count = 0;
	const connection_t *connection;
	cds_list_for_each_entry (connection, &connections, link) {
		hn_addr_t other = hn_addr_of(&connection->client);
		count += hn_addr_equal(&source, &other);
	}
	return count;
}

void hn_connection_open(int fd, const struct sockaddr_storage *client,
                        const hn_tls_settings_t *settings, hn_credentials_t *credentials,
                        hn_lane_t *lane)
{
	static const hn_session_owner_t owner = { on_poll, on_message, on_closed };

	bool welcome = settings->admits(client) && count_from(client) < HN_SOURCE_CONNECTIONS_MAX;
	connection_t *connection = welcome ? calloc(1, sizeof(*connection)) : NULL;
	if (connection == NULL) {
		close(fd);
		return;
	}
	connection->settings = settings;
	connection->client = *client;

	int on = 1, buffer = SOCKET_BUFFER_SIZE;
	setsockopt(fd, IPPROTO_TCP, TCP_NODELAY, &on, sizeof(on));
	setsockopt(fd, SOL_SOCKET, SO_SNDBUF, &buffer, sizeof(buffer));
	setsockopt(fd, SOL_SOCKET, SO_RCVBUF, &buffer, sizeof(buffer));
	getsockname(fd, (struct sockaddr *)&connection->local,
	            &(socklen_t){ sizeof(connection->local) });

	connection->session = hn_session_open(fd, credentials, lane, &owner, connection);
	if (connection->session == NULL) {
		free(connection);
		return;
	}
	if (wants_certificate != NULL && wants_certificate(client)) {
		hn_session_ask_certificate(connection->session);
	}
	cds_list_add_tail(&connection->link, &connections);
	if (++connection_count > HN_CONNECTIONS_MAX) {
		make_room();
	}
}

void hn_connections_review(void)
{
	connection_t *connection;
	cds_list_for_each_entry (connection, &connections, link) {
		if (!connection->settings->admits(&connection->client)) {
			send_away(connection, KNOT_RCODE_REFUSED);
		}
	}
}

void hn_connections_close(void)
{
	connection_t *connection;
	cds_list_for_each_entry (connection, &connections, link) {
		send_away(connection, KNOT_RCODE_NOERROR);
	}
}

unsigned hn_connections_count(void)
{
	return connection_count;
}

void hn_dso_serve(const hn_dso_service_t *service)
{
	if (service == dso_service) {
		return;
	}

	connection_t *connection;
	cds_list_for_each_entry (connection, &connections, link) {
		dismiss(connection, KNOT_RCODE_NOERROR);
		leave_service(connection);
	}
	dso_service = service;
}

void hn_dso_certify(bool (*wanted)(const struct sockaddr_storage *client))
{
	wants_certificate = wanted;
}

bool hn_connection_pin(const hn_connection_t *connection, hn_pin_t pin)
{
	return hn_session_pin(connection->session, pin);
}

void hn_connection_send(hn_connection_t *connection, const uint8_t *wire, uint16_t size)
{
	hn_session_send(connection->session, wire, size);
}

void hn_connection_wake(hn_connection_t *connection)
{
	hn_session_wake(connection->session);
}

void hn_connection_establish(hn_connection_t *connection)
{
	hn_session_idle_timeout(connection->session, HN_NEVER);
}

void hn_connection_retire(hn_connection_t *connection)
{
	hn_relay_close(connection->relay);
	connection->relay = NULL;
	connection->request_count = 0;
	connection->retired = true;
	hn_session_abort(connection->session, RETIREMENT_TIME);
}

void hn_connection_abort(hn_connection_t *connection)
{
	hn_session_abort(connection->session, 0);
}
