// SPDX-License-Identifier: GPL-3.0-or-later

/*!
 * \file
 * \brief A TLS session that carries DNS messages both ways, whatever they mean. Loop only.
 *
 * No call here leads to a callback before it returns, and all are safe until `closed` is called.
 */

#pragma once

#include "common/base/lane.h"
#include "common/base/timer.h"
#include "common/tls/credentials.h"

#define HN_HANDSHAKE_TIMEOUT (10 * HN_SECOND)
#define HN_IDLE_TIMEOUT      (30 * HN_SECOND)

typedef struct hn_session hn_session_t;

typedef enum {
	HN_OWNER_IDLE, /*!< It owes no reply, so a client that has said goodbye can go. */
	HN_OWNER_BUSY,
	HN_OWNER_FULL,  /*!< It takes no message now. */
	HN_OWNER_SPOKE, /*!< It has just sent something, and is to be asked again. */
} hn_owner_state_t;

typedef struct {
	/*! \brief Asked whenever all output is sent. After a change, call hn_session_wake(). */
	hn_owner_state_t (*poll)(void *context);

	/*! \brief Takes a message, which has at least a header. */
	void (*message)(void *context, const uint8_t *wire, size_t size);

	/*! \brief Called once, whoever ended the session and why. */
	void (*closed)(void *context);
} hn_session_owner_t;

/*!
 * \brief Takes over an accepted socket. On failure closes it and returns NULL.
 *
 * \param lane  Does the handshake's arithmetic.
 */
hn_session_t *hn_session_open(int fd, hn_credentials_t *credentials, hn_lane_t *lane,
                              const hn_session_owner_t *owner, void *context);

/*! \brief The same as a client, for a socket that may still be connecting. It checks no key. */
hn_session_t *hn_session_connect(int fd, hn_credentials_t *credentials, hn_lane_t *lane,
                                 const hn_session_owner_t *owner, void *context);

/*! \brief GnuTLS's session, for use right after opening and once the handshake is over. */
gnutls_session_t hn_session_tls(const hn_session_t *session);

/*! \brief The error of GnuTLS that ended the handshake, or 0. */
int hn_session_error(const hn_session_t *session);

/*! \brief Right after opening: invites the client to show a certificate. */
void hn_session_ask_certificate(hn_session_t *session);

/*! \brief After the handshake: the other end's key, or "". Returns false unless it is TLS 1.3. */
bool hn_session_pin(const hn_session_t *session, hn_pin_t pin);

/*! \brief Sends a message, asked for or not. A client that is HN_OUTBOX_MAX behind is cut off. */
void hn_session_send(hn_session_t *session, const uint8_t *wire, uint16_t size);

/*! \brief Is there output that the socket has not taken? Nothing is read meanwhile. */
bool hn_session_is_behind(const hn_session_t *session);

void hn_session_wake(hn_session_t *session);

/*! \brief Sets how long the session lasts with no whole message either way, from now on. */
void hn_session_idle_timeout(hn_session_t *session, hn_time_t timeout);

void hn_session_close(hn_session_t *session);

/*! \brief After the handshake: closes it, and tells the other end that its certificate is bad. */
void hn_session_distrust(hn_session_t *session);

/*! \brief Ends it with a TCP reset, unless the client closes within \a grace. */
void hn_session_abort(hn_session_t *session, hn_time_t grace);

bool hn_session_is_closing(const hn_session_t *session);

/*! \brief How many hold a socket, closed ones that the lane still has included. */
unsigned hn_sessions_count(void);
