// SPDX-License-Identifier: GPL-3.0-or-later

#include <errno.h>
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "common/tls/goodbye.h"
#include "modules/peer/transfer/channel.h"

#define PRIORITY "NORMAL:-VERS-ALL:+VERS-TLS1.3:-KX-ALL:+ECDHE-PSK:-GROUP-ALL:+GROUP-X25519"

// A new attempt is quicker than TCP's second SYN, and than its back-off after a partition.
#define CONNECT_TIMEOUT        (HN_SECOND * 8 / 10)
#define HANDSHAKE_TIMEOUT      (5 * HN_SECOND)
#define UNACKNOWLEDGED_TIMEOUT (4 * HN_SECOND)

// What the kernel takes beyond its window, and we gather for a write. A call waits behind both.
#define UNSENT_MAX 8192

// Then the other sockets have their turn.
#define READS_PER_TURN  32
#define WRITES_PER_TURN 8

#define IDENTITY_DIGITS 8

static const gnutls_datum_t protocol = { (unsigned char *)"dot", 3 };

static int copy_key(gnutls_session_t tls, gnutls_datum_t *key)
{
	const channel_t *channel = gnutls_session_get_ptr(tls);
	*key = (gnutls_datum_t){ gnutls_malloc(PEER_KEY_SIZE), PEER_KEY_SIZE };
	if (key->data == NULL) {
		return -1;
	}
	memcpy(key->data, channel->setup->key, PEER_KEY_SIZE);
	return 0;
}

static int find_key(gnutls_session_t tls, const char *identity, gnutls_datum_t *key)
{
	channel_t *channel = gnutls_session_get_ptr(tls);
	channel->router = hex_number((const uint8_t *)identity, strlen(identity), IDENTITY_DIGITS);
	return copy_key(tls, key);
}

int channel_setup_init(channel_setup_t *setup)
{
	char identity[IDENTITY_DIGITS + 1];
	(void)snprintf(identity, sizeof(identity), "%08x", replica_own(setup->replica)->router);
	const gnutls_datum_t key = { setup->key, PEER_KEY_SIZE };
	if (gnutls_priority_init(&setup->priority, PRIORITY, NULL) < 0 ||
	    gnutls_psk_allocate_server_credentials(&setup->as_server) < 0 ||
	    gnutls_psk_allocate_client_credentials(&setup->as_client) < 0 ||
	    gnutls_psk_set_client_credentials(setup->as_client, identity, &key,
	                                      GNUTLS_PSK_KEY_RAW) < 0) {
		channel_setup_deinit(setup);
		return KNOT_ERROR;
	}
	gnutls_psk_set_server_credentials_function(setup->as_server, find_key);
	return KNOT_EOK;
}

void channel_setup_deinit(channel_setup_t *setup)
{
	if (setup->priority != NULL) {
		gnutls_priority_deinit(setup->priority);
	}
	if (setup->as_server != NULL) {
		gnutls_psk_free_server_credentials(setup->as_server);
	}
	if (setup->as_client != NULL) {
		gnutls_psk_free_client_credentials(setup->as_client);
	}
	gnutls_memset(setup, 0, sizeof(*setup));
}

void channel_free(channel_t *channel)
{
	if (channel->established) {
		talk_end(&channel->talk);
	}
	if (channel->outbox.size == 0 && (channel->established || channel->error != 0)) {
		hn_tls_goodbye(channel->tls, channel->error);
	}
	gnutls_deinit(channel->tls);
	hn_timer_stop(&channel->deadline);
	hn_io_close(channel->io);
	hn_inbox_clear(&channel->inbox);
	hn_outbox_drop(&channel->outbox, channel->outbox.size);
	free(channel);
}

static void finish(hn_timer_t *deadline)
{
	channel_t *channel = HN_OWNER(deadline, channel_t, deadline);
	channel->ended = (channel->ended != NULL) ? channel->ended : "timed out";
	channel->setup->closed(channel);
	channel_free(channel);
}

void channel_close(channel_t *channel, const char *reason)
{
	if (channel->ended == NULL) {
		channel->ended = reason;
		channel->talk.failed = true;
		hn_io_want(channel->io, 0);
		hn_timer_after(&channel->deadline, 0, finish);
	}
}

void channel_expire(channel_t *channel, hn_time_t when)
{
	if (channel->ended == NULL) {
		hn_timer_at(&channel->deadline, when, finish);
	}
}

static bool would_block(ssize_t ret)
{
	return ret == GNUTLS_E_AGAIN || ret == GNUTLS_E_INTERRUPTED;
}

static const char *reason_of(ssize_t ret)
{
	return (ret == 0 || ret == GNUTLS_E_PREMATURE_TERMINATION) ? "closed by the other end"
	       : (ret == GNUTLS_E_PULL_ERROR || ret == GNUTLS_E_PUSH_ERROR) ? knot_strerror(-errno)
	                                                                    : gnutls_strerror(ret);
}

static void fail(channel_t *channel, ssize_t ret)
{
	channel->error = (int)ret;
	channel_close(channel, reason_of(ret));
}

static void gather(channel_t *channel)
{
	static uint8_t wire[MESSAGE_MAX];

	size_t size;
	while (channel->outbox.size < UNSENT_MAX && (size = talk_speak(&channel->talk, wire)) > 0) {
		if (!hn_outbox_add(&channel->outbox, wire, size)) {
			channel_close(channel, knot_strerror(KNOT_ENOMEM));
		}
	}
}

void channel_flush(channel_t *channel)
{
	bool more = true;
	for (unsigned i = 0; i < WRITES_PER_TURN && more && channel->ended == NULL; i++) {
		if (channel->outbox.size == 0) {
			gather(channel);
			more = channel->outbox.size > 0;
		}
		if (more) {
			ssize_t sent = gnutls_record_send(channel->tls, channel->outbox.bytes,
			                                  channel->outbox.size);
			if (would_block(sent)) {
				break;
			} else if (sent <= 0) {
				fail(channel, sent);
			} else {
				channel->setup->replica->tallies[TALLY_BYTES_SENT] += sent;
				hn_outbox_drop(&channel->outbox, sent);
			}
		}
	}

	if (channel->ended == NULL) {
		hn_io_want(channel->io, HN_IO_READ | (more ? HN_IO_WRITE : 0));
	}
}

static void receive(channel_t *channel)
{
	// Input that GnuTLS holds does not show on the socket, so a record is read to its end.
	for (unsigned i = 0; channel->ended == NULL &&
	                     (i < READS_PER_TURN || gnutls_record_check_pending(channel->tls) > 0);
	     i++) {
		size_t room;
		uint8_t *place = hn_inbox_room(&channel->inbox, &room);
		ssize_t got = gnutls_record_recv(channel->tls, place, room);
		if (would_block(got)) {
			return;
		} else if (got <= 0) {
			fail(channel, got);
			return;
		}

		channel->setup->replica->tallies[TALLY_BYTES_RECEIVED] += got;
		int ret = hn_inbox_advance(&channel->inbox, got);
		if (ret == KNOT_EOK) {
			talk_hear(&channel->talk, channel->inbox.wire, channel->inbox.size);
			hn_inbox_clear(&channel->inbox);
		} else if (ret != KNOT_EAGAIN) {
			channel_close(channel, knot_strerror(ret));
		}
	}
}

static void shake_hands(channel_t *channel)
{
	int ret = gnutls_handshake(channel->tls);
	gnutls_datum_t chosen;
	if (ret != GNUTLS_E_SUCCESS && !gnutls_error_is_fatal(ret)) {
		hn_io_want(channel->io,
		           gnutls_record_get_direction(channel->tls) ? HN_IO_WRITE : HN_IO_READ);
	} else if (ret != GNUTLS_E_SUCCESS) {
		fail(channel, ret);
	} else if (gnutls_alpn_get_selected_protocol(channel->tls, &chosen) < 0) {
		channel->error = GNUTLS_E_NO_APPLICATION_PROTOCOL;
		channel_close(channel, "no ALPN 'dot'"); // RFC 9103 7.1.
	} else {
		channel->established = true;
		channel->since = hn_now();
		hn_timer_stop(&channel->deadline);
		hn_io_want(channel->io, HN_IO_READ);
		talk_begin(&channel->talk, channel->setup->replica, channel->router,
		           channel->dialed);
		channel->setup->established(channel);
	}
}

static void on_ready(void *context, int fd, unsigned events)
{
	channel_t *channel = context;
	if (!channel->connected) {
		int error = 0;
		getsockopt(fd, SOL_SOCKET, SO_ERROR, &error, &(socklen_t){ sizeof(error) });
		if (error != 0) {
			channel_close(channel, knot_strerror(-error));
			return;
		}
		channel->connected = true;
		hn_timer_after(&channel->deadline, HANDSHAKE_TIMEOUT, finish);
	}

	if (!channel->established) {
		shake_hands(channel);
		return;
	}
	// What is heard is answered at the end of the turn, in one segment with what it leads to.
	if ((events & HN_IO_READ) != 0) {
		receive(channel);
	}
	if ((events & HN_IO_WRITE) != 0) {
		channel_flush(channel);
	}
}

static void set_option(int fd, int name, int value)
{
	setsockopt(fd, IPPROTO_TCP, name, &value, sizeof(value));
}

static channel_t *open_channel(const channel_setup_t *setup, int fd, const hn_addr_t *address,
                               bool dialed)
{
	set_option(fd, TCP_NODELAY, 1);
	set_option(fd, TCP_THIN_LINEAR_TIMEOUTS, 1);
	set_option(fd, TCP_USER_TIMEOUT, UNACKNOWLEDGED_TIMEOUT);
	set_option(fd, TCP_NOTSENT_LOWAT, UNSENT_MAX);

	channel_t *channel = calloc(1, sizeof(*channel));
	if (channel == NULL ||
	    gnutls_init(&channel->tls, (dialed ? GNUTLS_CLIENT : GNUTLS_SERVER) | GNUTLS_NONBLOCK |
	                                       GNUTLS_NO_SIGNAL | GNUTLS_NO_TICKETS) < 0) {
		free(channel);
		close(fd);
		return NULL;
	}
	channel->setup = setup;
	channel->address = *address;
	channel->dialed = dialed;
	channel->connected = !dialed;
	channel->since = hn_now();
	gnutls_session_set_ptr(channel->tls, channel);
	gnutls_transport_set_int(channel->tls, fd);
	gnutls_handshake_set_timeout(channel->tls, 0); // Ours does not follow the wall clock.

	void *credentials = dialed ? (void *)setup->as_client : setup->as_server;
	channel->io = hn_io_open(fd, dialed ? HN_IO_WRITE : HN_IO_READ, on_ready, channel);
	if (channel->io == NULL || gnutls_priority_set(channel->tls, setup->priority) < 0 ||
	    gnutls_credentials_set(channel->tls, GNUTLS_CRD_PSK, credentials) < 0 ||
	    gnutls_alpn_set_protocols(channel->tls, &protocol, 1, GNUTLS_ALPN_MANDATORY) < 0) {
		channel_free(channel);
		return NULL;
	}
	hn_timer_after(&channel->deadline, dialed ? CONNECT_TIMEOUT : HANDSHAKE_TIMEOUT, finish);
	return channel;
}

channel_t *channel_dial(const channel_setup_t *setup, hn_router_id_t router,
                        const struct sockaddr_storage *address, uint16_t port)
{
	hn_addr_t addr = hn_addr_of(address);
	struct sockaddr_storage target;
	socklen_t size = hn_addr_socket(&addr, port, &target);
	if (target.ss_family == AF_INET6) {
		((struct sockaddr_in6 *)&target)->sin6_scope_id =
			((const struct sockaddr_in6 *)address)->sin6_scope_id;
	}

	int fd = socket(target.ss_family, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
	channel_t *channel = (fd >= 0) ? open_channel(setup, fd, &addr, true) : NULL;
	if (channel != NULL) {
		channel->router = router;
		if (connect(fd, (struct sockaddr *)&target, size) != 0 && errno != EINPROGRESS) {
			channel_close(channel, knot_strerror(-errno));
		}
	}
	return channel;
}

channel_t *channel_accept(const channel_setup_t *setup, int fd, const hn_addr_t *client)
{
	return open_channel(setup, fd, client, false);
}
