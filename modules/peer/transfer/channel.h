// SPDX-License-Identifier: GPL-3.0-or-later

/*!
 * \file
 * \brief A TCP connection with TLS 1.3 under the home's key, which carries one talk. Loop only.
 *
 * Unlike common/tls/session.h it dials too, and it reads while it is behind with writing, since
 * both ends send zones at once.
 */

#pragma once

#include <gnutls/gnutls.h>

#include "common/base/loop.h"
#include "common/net/addr.h"
#include "common/tls/frames.h"
#include "modules/peer/membership.h"
#include "modules/peer/transfer/replica.h"

typedef struct channel channel_t;

/*! \brief What all channels share. */
typedef struct {
	replica_t *replica;
	uint8_t key[PEER_KEY_SIZE];
	void (*established)(channel_t *channel);
	void (*closed)(channel_t *channel);

	gnutls_priority_t priority;
	gnutls_psk_client_credentials_t as_client;
	gnutls_psk_server_credentials_t as_server;
} channel_setup_t;

struct channel {
	struct cds_list_head link; /*!< For the owner. */
	const channel_setup_t *setup;
	hn_router_id_t router; /*!< The one dialed, or as the client names itself; may be 0. */
	hn_addr_t address;
	bool dialed, connected, established;
	const char *ended; /*!< The reason, once it is closing. */
	hn_time_t since;
	hn_timer_t deadline;
	hn_io_t *io;
	gnutls_session_t tls;
	int error; /*!< Of GnuTLS, if one has ended it. */
	hn_inbox_t inbox;
	hn_outbox_t outbox;
	talk_t talk;
};

/*! \brief Completes a setup whose first four members are set. */
int channel_setup_init(channel_setup_t *setup);
void channel_setup_deinit(channel_setup_t *setup);

/*! \brief Or NULL. */
channel_t *channel_dial(const channel_setup_t *setup, hn_router_id_t router,
                        const struct sockaddr_storage *address, uint16_t port);

/*! \brief Takes over a socket. On failure closes it and returns NULL. */
channel_t *channel_accept(const channel_setup_t *setup, int fd, const hn_addr_t *client);

/*! \brief Sends what the talk has to say, as far as the socket takes it. */
void channel_flush(channel_t *channel);

/*! \brief Sets when an established channel ends by itself. At first that is never. */
void channel_expire(channel_t *channel, hn_time_t when);

/*! \brief `closed` follows before the loop sleeps, and then the channel is freed. */
void channel_close(channel_t *channel, const char *reason);

/*! \brief Frees it at once, without `closed`. Not from its own callbacks. */
void channel_free(channel_t *channel);
