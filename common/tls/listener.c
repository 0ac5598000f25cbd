// SPDX-License-Identifier: GPL-3.0-or-later

#include <errno.h>
#include <netinet/tcp.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <unistd.h>

#include "common/base/event.h"
#include "common/base/text.h"
#include "common/net/tcp.h"
#include "common/tls/connection.h"

#define BIND_RETRY (10 * HN_SECOND)

// A session that was closed in its handshake keeps its socket until the lane gets to it.
#define SESSIONS_MAX (HN_CONNECTIONS_MAX + 16)

/*! \brief Credentials on their way from the disk. The settings may change meanwhile. */
typedef struct {
	hn_task_t task;
	char *cert, *key, *storage;
	hn_text_t host;
	hn_credentials_t *credentials;
	hn_remark_t remark;
} loading_t;

static struct {
	hn_tls_settings_t settings;
	unsigned wants;
	loading_t *loading;
	hn_credentials_t *credentials;
	char *credentials_trouble;
	hn_tcp_port_t sockets;
	uint16_t port; // Of the sockets.
	int bind_error;
	hn_timer_t bind_retry;
	hn_listener_t home_listener;
} tls;

static hn_lane_t lane;
static atomic_bool lane_used;

static void on_connection(void *context, int fd, unsigned events)
{
	if (hn_sessions_count() >= SESSIONS_MAX) {
		hn_tcp_pause(&tls.sockets, hn_now() + HN_TCP_PAUSE);
		return;
	}

	struct sockaddr_storage client;
	int accepted = hn_tcp_accept(&tls.sockets, fd, &client);
	if (accepted >= 0) {
		hn_connection_open(accepted, &client, &tls.settings, tls.credentials, &lane);
	}
}

static void close_sockets(void)
{
	hn_timer_stop(&tls.bind_retry);
	hn_tcp_close(&tls.sockets);
	if (tls.port != 0) {
		tls.port = 0;
		tls.settings.port_changed();
		hn_announce(HN_EVENT_TLS);
	}
}

static void open_sockets(hn_timer_t *retry)
{
	int ret = hn_tcp_open(&tls.sockets, tls.settings.port, on_connection);
	if (ret == KNOT_EOK) {
		tls.port = tls.settings.port;
		hn_log(tls.settings.module, LOG_INFO, "TLS, listening on port %u", tls.port);
		tls.settings.port_changed();
		hn_announce(HN_EVENT_TLS);
	} else {
		hn_timer_after(retry, BIND_RETRY, open_sockets);
		if (ret != tls.bind_error) {
			hn_log(tls.settings.module, LOG_ERR,
			       "TLS, failed to listen on tls-port %u (%s), will keep trying",
			       tls.settings.port, knot_strerror(ret));
		}
	}
	tls.bind_error = ret;
}

/*! \brief Takes what a loading gave. With no credentials, the earlier ones stay in use. */
static void use_credentials(hn_credentials_t *credentials, const char *remark)
{
	const hn_module_t *module = tls.settings.module;
	free(tls.credentials_trouble);
	tls.credentials_trouble = (credentials == NULL) ? strdup(remark) : NULL;

	if (credentials == NULL) {
		hn_log(module, LOG_ERR, "TLS, %s, %s", remark,
		       (tls.credentials != NULL) ? "keeping the earlier certificate"
		                                 : "not listening");
	} else {
		if (remark[0] != '\0') {
			hn_log(module, LOG_WARNING, "TLS, %s", remark);
		}
		if (tls.credentials == NULL ||
		    strcmp(tls.credentials->pin, credentials->pin) != 0) {
			hn_log(module, LOG_INFO, "TLS, public key pin %s", credentials->pin);
		}
		hn_credentials_release(tls.credentials);
		tls.credentials = credentials;
		hn_announce(HN_EVENT_TLS);
	}

	if (tls.credentials != NULL && tls.port != tls.settings.port) {
		close_sockets();
		open_sockets(&tls.bind_retry);
	}
}

static void free_loading(loading_t *loading)
{
	if (loading != NULL) {
		free(loading->cert);
		free(loading->key);
		free(loading->storage);
		free(loading);
	}
}

static void on_loaded(hn_task_t *task)
{
	loading_t *loading = HN_OWNER(task, loading_t, task);
	if (loading == tls.loading) {
		tls.loading = NULL;
		use_credentials(loading->credentials, loading->remark.text);
	} else {
		hn_credentials_release(loading->credentials);
	}
	free_loading(loading);
}

static void load(hn_task_t *task)
{
	loading_t *loading = HN_OWNER(task, loading_t, task);
	loading->credentials =
		(loading->storage == NULL)
			? hn_credentials_read(loading->cert, loading->key, &loading->remark)
			: hn_credentials_own(loading->storage, loading->host.text,
	                                     &loading->remark);
	hn_loop_post(task, on_loaded);
}

static bool copy_paths(loading_t *loading, const hn_tls_settings_t *settings)
{
	if (settings->cert == NULL || settings->key == NULL) {
		return settings->storage != NULL &&
		       (loading->storage = strdup(settings->storage)) != NULL;
	}
	return (loading->cert = strdup(settings->cert)) != NULL &&
	       (loading->key = strdup(settings->key)) != NULL;
}

static void start(void)
{
	hn_listen(&tls.home_listener, HN_EVENT_HOME, hn_connections_review);
	tls.bind_error = KNOT_EOK;
	tls.loading = NULL; // An earlier one frees itself.

	loading_t *loading = calloc(1, sizeof(*loading));
	if (loading == NULL || !copy_paths(loading, &tls.settings) ||
	    hn_lane_start(&lane, "homenet-tls") != KNOT_EOK) {
		free_loading(loading);
		use_credentials(NULL, "failed to load the certificate (not enough memory)");
		return;
	}
	loading->host = hn_name_text(tls.settings.host);
	loading->host.text[strlen(loading->host.text) - 1] = '\0'; // The final dot.

	lane_used = true;
	tls.loading = loading;
	hn_lane_post(&lane, &loading->task, load);
}

static void stop(void)
{
	hn_unlisten(&tls.home_listener);
	close_sockets();
	hn_connections_close();
	hn_credentials_release(tls.credentials);
	free(tls.credentials_trouble);
	tls.credentials = NULL;
	tls.credentials_trouble = NULL;
	tls.loading = NULL;
	tls.bind_error = KNOT_EOK;
}

void hn_tls_configure(const hn_tls_settings_t *settings)
{
	if (settings == NULL || settings->port == 0) {
		stop();
	}

	free(tls.settings.cert);
	free(tls.settings.key);
	free(tls.settings.storage);
	tls.settings = (settings != NULL) ? *settings : (hn_tls_settings_t){ 0 };

	if (tls.wants > 0 && tls.settings.port != 0) {
		start();
	}
	hn_announce(HN_EVENT_TLS_SETTINGS);
}

const hn_tls_settings_t *hn_tls_settings(void)
{
	return &tls.settings;
}

void hn_tls_want(void)
{
	if (tls.wants++ == 0 && tls.settings.port != 0) {
		start();
	}
}

void hn_tls_unwant(void)
{
	if (--tls.wants == 0) {
		stop();
	}
}

uint16_t hn_tls_port(void)
{
	return tls.port;
}

const char *hn_tls_pin(void)
{
	return (tls.credentials != NULL) ? tls.credentials->pin : "";
}

hn_session_t *hn_tls_connect(const hn_endpoint_t *server, const hn_session_owner_t *owner,
                             void *context)
{
	struct sockaddr_storage address;
	socklen_t size = hn_addr_socket(&server->addr, server->port, &address);
	int fd = (tls.credentials != NULL)
	                 ? socket(address.ss_family, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0)
	                 : -1;
	if (fd < 0) {
		return NULL;
	} else if (connect(fd, (struct sockaddr *)&address, size) != 0 && errno != EINPROGRESS) {
		close(fd);
		return NULL;
	}
	setsockopt(fd, IPPROTO_TCP, TCP_NODELAY, &(int){ 1 }, sizeof(int));
	return hn_session_connect(fd, tls.credentials, &lane, owner, context);
}

json_t *hn_tls_status(void)
{
	if (tls.wants == 0) {
		return json_object();
	}

	const char *state = (tls.settings.port == 0) ? "off"
	                    : (tls.port != 0)        ? "listening"
	                    : (tls.loading != NULL)  ? "starting"
	                                             : "failed";
	const char *trouble = (tls.bind_error != KNOT_EOK) ? knot_strerror(tls.bind_error)
	                                                   : tls.credentials_trouble;
	hn_text_t text = (trouble != NULL) ? hn_text(trouble, strlen(trouble)) : (hn_text_t){ "" };
	return json_pack("{ss si ss? si ss?}", "tls", state, "tls_port", tls.settings.port,
	                 "tls_pin", (tls.credentials != NULL) ? tls.credentials->pin : NULL,
	                 "tls_connections", hn_connections_count(), "tls_error",
	                 (trouble != NULL) ? text.text : NULL);
}

typedef struct {
	hn_task_t task;
	sem_t passed;
} marker_t;

static void pass_loop(hn_task_t *task)
{
	sem_post(&HN_OWNER(task, marker_t, task)->passed);
}

static void pass_lane(hn_task_t *task)
{
	hn_loop_post(task, pass_loop);
}

void hn_tls_wait(void)
{
	if (!lane_used) {
		return;
	}

	// The marker takes the way that all work takes, so it arrives last.
	marker_t marker;
	sem_init(&marker.passed, 0, 0);
	hn_lane_post(&lane, &marker.task, pass_lane);
	while (sem_wait(&marker.passed) != 0 && errno == EINTR) {
	}
	sem_destroy(&marker.passed);
}
