// SPDX-License-Identifier: GPL-3.0-or-later

#include <errno.h>
#include <fcntl.h>
#include <gnutls/abstract.h>
#include <microhttpd.h>
#include <stdlib.h>
#include <unistd.h>

#include "common/base/event.h"
#include "common/net/home.h"
#include "common/net/tcp.h"
#include "common/tls/listener.h"
#include "modules/manage/api/site.h"
#include "modules/manage/http/certificate.h"
#include "modules/manage/http/server.h"
#include "modules/manage/manage.h"

#define CONNECTIONS_MAX        64
#define CLIENT_CONNECTIONS_MAX 24
#define HEADER_MEMORY          32768 // Of a connection. Half of it is sure to be for the request.
#define PATIENCE               (30 * HN_SECOND)
#define BIND_RETRY             (10 * HN_SECOND)

// A handshake takes the loop's time.
#define ACCEPT_PERIOD      (HN_SECOND / 10)
#define ACCEPTS_PER_PERIOD 10

// libmicrohttpd reads or writes one TLS record of a connection in a run. While a handshake waits
// for the client it asks for runs without end, so those must not follow each other at once.
#define RUNS_PER_TURN 32
#define BUSY_PAUSE    1
#define IDLE_PAUSE    (HN_SECOND / 10)

typedef struct {
	struct cds_list_head link; // The one that has waited longest comes first.
	struct sockaddr_storage client;
	int fd;
	gnutls_session_t tls;
	hn_credentials_t *credentials;
	hn_timer_t deadline;
	bool busy, dropped;
} connection_t;

static CDS_LIST_HEAD(connections);

static struct {
	struct MHD_Daemon *daemon;
	hn_io_t *activity;
	hn_timer_t turn;
	hn_listener_t home_listener, settings_listener;

	void (*opened)(void);
	uint16_t wanted_port, port;
	hn_tcp_port_t sockets;
	int bind_error;
	hn_timer_t bind_retry, accept_period;
	unsigned accepts;      // In this period.
	connection_t *arrival; // While it is being handed to libmicrohttpd.
} server;

static bool any_is_busy(void)
{
	const connection_t *each;
	cds_list_for_each_entry (each, &connections, link) {
		if (each->busy) {
			return true;
		}
	}
	return false;
}

static void take_turn(hn_timer_t *timer)
{
	hn_timer_stop(timer);
	for (unsigned i = 0; i < RUNS_PER_TURN; i++) {
		MHD_run(server.daemon);

		// The deadlines are ours, so a timeout only tells of work that is left.
		MHD_UNSIGNED_LONG_LONG timeout;
		if (MHD_get_timeout(server.daemon, &timeout) == MHD_NO) {
			return;
		}
	}
	hn_timer_after(timer, any_is_busy() ? BUSY_PAUSE : IDLE_PAUSE, take_turn);
}

static void on_activity(void *context, int fd, unsigned events)
{
	take_turn(&server.turn);
}

void server_wake(void)
{
	hn_timer_after(&server.turn, 0, take_turn);
}

static connection_t *connection_of(struct MHD_Connection *connection)
{
	return MHD_get_connection_info(connection, MHD_CONNECTION_INFO_SOCKET_CONTEXT)
	        ->socket_context;
}

/*! \brief libmicrohttpd notices, and frees it. */
static void drop(connection_t *connection)
{
	// There is a description once the handshake is over, and then a goodbye is due (RFC
	// 9112 9.8).
	char *description = gnutls_session_get_desc(connection->tls);
	if (description != NULL && !connection->dropped) {
		(void)gnutls_bye(connection->tls, GNUTLS_SHUT_WR);
	}
	gnutls_free(description);

	connection->dropped = true;
	hn_timer_stop(&connection->deadline);
	shutdown(connection->fd, SHUT_RDWR);
}

static void on_deadline(hn_timer_t *timer)
{
	drop(HN_OWNER(timer, connection_t, deadline));
}

void server_note_progress(struct MHD_Connection *connection, bool busy)
{
	connection_t *ours = connection_of(connection);
	ours->busy = busy;
	cds_list_del(&ours->link);
	cds_list_add_tail(&ours->link, &connections);
	hn_timer_after(&ours->deadline, PATIENCE, on_deadline);
}

void server_addresses(struct MHD_Connection *connection, hn_addr_t *client, hn_addr_t *local)
{
	const connection_t *ours = connection_of(connection);
	struct sockaddr_storage address = { 0 };
	getsockname(ours->fd, (struct sockaddr *)&address, &(socklen_t){ sizeof(address) });
	*local = hn_addr_of(&address);
	*client = hn_addr_of(&ours->client);
}

static bool admits(const struct sockaddr_storage *client)
{
	const hn_tls_settings_t *settings = hn_tls_settings();
	return settings->admits != NULL && settings->admits(client) &&
	       hn_home_admit(hn_home(), client) == HN_TRUSTED;
}

static void review_clients(void)
{
	connection_t *each;
	cds_list_for_each_entry (each, &connections, link) {
		if (!admits(&each->client)) {
			drop(each);
		}
	}
}

/*! \brief Keeps the connections of a client, or for NULL of all, below a limit. */
static bool make_room(const hn_addr_t *client, unsigned limit)
{
	unsigned count = 0;
	connection_t *each, *idlest = NULL;
	cds_list_for_each_entry (each, &connections, link) {
		hn_addr_t addr = hn_addr_of(&each->client);
		if (!each->dropped && (client == NULL || hn_addr_equal(&addr, client))) {
			count++;
			idlest = (idlest == NULL && !each->busy) ? each : idlest;
		}
	}
	if (count >= limit && idlest != NULL) {
		drop(idlest);
	}
	return count < limit || idlest != NULL;
}

static int use_credentials(connection_t *connection, hn_credentials_t *credentials)
{
	int ret = gnutls_credentials_set(connection->tls, GNUTLS_CRD_CERTIFICATE,
	                                 credentials->certificate);
	if (ret == GNUTLS_E_SUCCESS) {
		hn_credentials_hold(credentials);
		hn_credentials_release(connection->credentials);
		connection->credentials = credentials;
	}
	return ret;
}

static int on_client_hello(gnutls_session_t session)
{
	char host[KNOT_DNAME_MAXLEN + 1];
	unsigned type;
	if (gnutls_server_name_get(session, host, &(size_t){ sizeof(host) }, &type, 0) < 0) {
		host[0] = '\0';
	}

	connection_t *each;
	cds_list_for_each_entry (each, &connections, link) {
		if (each->tls == session) {
			return use_credentials(each, certificate_for(host));
		}
	}
	return GNUTLS_E_INTERNAL_ERROR;
}

/*! \brief libmicrohttpd wants a certificate for good. Each session gets ours in place of that. */
static int no_certificate(gnutls_session_t session, const gnutls_datum_t *authorities, int count,
                          const gnutls_pk_algorithm_t *algorithms, int algorithm_count,
                          gnutls_pcert_st **chain, unsigned *length, gnutls_privkey_t *key)
{
	return -1;
}

static void on_connection_event(void *context, struct MHD_Connection *connection, void **slot,
                                enum MHD_ConnectionNotificationCode event)
{
	if (event == MHD_CONNECTION_NOTIFY_CLOSED) {
		connection_t *ours = *slot;
		cds_list_del(&ours->link);
		hn_timer_stop(&ours->deadline);
		hn_credentials_release(ours->credentials);
		free(ours);
		return;
	}

	connection_t *ours = *slot = server.arrival;
	server.arrival = NULL;
	cds_list_add_tail(&ours->link, &connections);
	hn_timer_after(&ours->deadline, PATIENCE, on_deadline);

	ours->tls = MHD_get_connection_info(connection, MHD_CONNECTION_INFO_GNUTLS_SESSION)
	                    ->tls_session;
	gnutls_handshake_set_post_client_hello_function(ours->tls, on_client_hello);
	if (use_credentials(ours, certificate_own()) < 0) {
		drop(ours);
	}
}

static void on_period(hn_timer_t *timer)
{
	server.accepts = 0;
}

static void count_accept(void)
{
	if (!hn_timer_running(&server.accept_period)) {
		hn_timer_after(&server.accept_period, ACCEPT_PERIOD, on_period);
	}
	if (++server.accepts >= ACCEPTS_PER_PERIOD) {
		hn_tcp_pause(&server.sockets, server.accept_period.due);
	}
}

static void on_arrival(void *context, int listener, unsigned events)
{
	struct sockaddr_storage client;
	int fd = hn_tcp_accept(&server.sockets, listener, &client);
	if (fd < 0) {
		return;
	}

	hn_addr_t addr = hn_addr_of(&client);
	if (!admits(&client) || !make_room(&addr, CLIENT_CONNECTIONS_MAX) ||
	    !make_room(NULL, CONNECTIONS_MAX) ||
	    (server.arrival = malloc(sizeof(connection_t))) == NULL) {
		hn_count(&manage_module, HN_LOOP_THREAD, COUNTER_REFUSED);
		close(fd);
		return;
	}
	count_accept();
	*server.arrival = (connection_t){ .client = client, .fd = fd };
	MHD_add_connection(server.daemon, fd, (struct sockaddr *)&client,
	                   (client.ss_family == AF_INET) ? sizeof(struct sockaddr_in)
	                                                 : sizeof(struct sockaddr_in6));
	free(server.arrival);
	server.arrival = NULL;
}

static void close_sockets(void)
{
	hn_timer_stop(&server.bind_retry);
	hn_tcp_close(&server.sockets);
	server.port = 0;
}

static void open_sockets(hn_timer_t *retry)
{
	int ret = hn_tcp_open(&server.sockets, server.wanted_port, on_arrival);
	if (ret == KNOT_EOK) {
		server.port = server.wanted_port;
		hn_log(&manage_module, LOG_INFO, "HTTPS, listening on port %u", server.port);
		server.opened();
	} else {
		hn_timer_after(retry, BIND_RETRY, open_sockets);
		if (ret != server.bind_error) {
			hn_log(&manage_module, LOG_ERR,
			       "HTTPS, failed to listen on port %u (%s), will keep trying",
			       server.wanted_port, knot_strerror(ret));
		}
	}
	server.bind_error = ret;
}

void server_review(void)
{
	if (server.daemon != NULL && certificate_own() != NULL &&
	    server.port != server.wanted_port) {
		close_sockets();
		open_sockets(&server.bind_retry);
	}
}

/*! \brief An escaped slash must not part a path, so the routes decode what they have split. */
static size_t keep_escapes(void *context, struct MHD_Connection *connection, char *text)
{
	return site_normalise(text);
}

static int start(exchange_f serve)
{
	// Connections that were dropped count until libmicrohttpd has noticed.
	server.daemon = MHD_start_daemon(
		MHD_USE_TLS | MHD_USE_EPOLL | MHD_USE_NO_LISTEN_SOCKET | MHD_ALLOW_SUSPEND_RESUME,
		0, NULL, NULL, exchange_advance, NULL,
		// clang-format off
		MHD_OPTION_CONNECTION_LIMIT, 2U * CONNECTIONS_MAX,
		MHD_OPTION_CONNECTION_MEMORY_LIMIT, (size_t)HEADER_MEMORY,
		MHD_OPTION_HTTPS_CERT_CALLBACK, no_certificate,
		MHD_OPTION_HTTPS_PRIORITIES, HN_TLS_PRIORITY,
		MHD_OPTION_NOTIFY_COMPLETED, exchange_complete, NULL,
		MHD_OPTION_NOTIFY_CONNECTION, on_connection_event, NULL,
		MHD_OPTION_STRICT_FOR_CLIENT, 1,
		MHD_OPTION_UNESCAPE_CALLBACK, keep_escapes, NULL,
		// clang-format on
		MHD_OPTION_END);
	if (server.daemon == NULL) {
		hn_log(&manage_module, LOG_ERR,
		       "failed to start libmicrohttpd; it needs TLS and epoll");
		return KNOT_ERROR;
	}
	exchanges_start(serve);

	int fd = fcntl(MHD_get_daemon_info(server.daemon, MHD_DAEMON_INFO_EPOLL_FD)->epoll_fd,
	               F_DUPFD_CLOEXEC, 0);
	if (fd < 0) {
		return -errno;
	}
	server.activity = hn_io_open(fd, HN_IO_READ, on_activity, NULL);
	hn_listen(&server.home_listener, HN_EVENT_HOME, review_clients);
	hn_listen(&server.settings_listener, HN_EVENT_TLS_SETTINGS, review_clients);
	return (server.activity != NULL) ? KNOT_EOK : KNOT_ENOMEM;
}

int server_configure(uint16_t port, exchange_f serve, void (*opened)(void))
{
	int ret = (server.daemon == NULL) ? start(serve) : KNOT_EOK;
	server.opened = opened;
	server.wanted_port = port;
	server.bind_error = KNOT_EOK;
	server_review();
	return ret;
}

void server_stop(void)
{
	close_sockets();
	hn_unlisten(&server.home_listener);
	hn_unlisten(&server.settings_listener);
	hn_io_close(server.activity);
	if (server.daemon != NULL) {
		connection_t *each;
		cds_list_for_each_entry (each, &connections, link) {
			drop(each);
		}
		exchanges_stop();
		MHD_stop_daemon(server.daemon);
	}
	hn_timer_stop(&server.turn);
	hn_timer_stop(&server.accept_period);
	memset(&server, 0, sizeof(server));
}

uint16_t server_port(void)
{
	return server.port;
}

json_t *server_status(void)
{
	const char *trouble = (server.bind_error != KNOT_EOK) ? knot_strerror(server.bind_error)
	                                                      : certificate_trouble();
	hn_text_t text = (trouble != NULL) ? hn_text(trouble, strlen(trouble)) : (hn_text_t){ "" };
	const char *state = (server.port != 0)  ? "listening"
	                    : (trouble != NULL) ? "failed"
	                                        : "starting";

	unsigned count = 0;
	const connection_t *each;
	cds_list_for_each_entry (each, &connections, link) {
		count++;
	}
	return json_pack("{ss si ss? si ss?}", "https", state, "port", server.wanted_port, "pin",
	                 (certificate_own() != NULL) ? certificate_own()->pin : NULL, "connections",
	                 count, "error", (trouble != NULL) ? text.text : NULL);
}
