// SPDX-License-Identifier: GPL-3.0-or-later

/*!
 * \file
 * \brief DNS exchanges over UDP, TCP and TLS, against a deadline.
 *
 * Functions return NULL, or why they failed.
 */

#pragma once

#include <gnutls/gnutls.h>

#include "contrib/khomenet/host/message.h"
#include "contrib/khomenet/io.h"

/*! \brief The SHA-256 of a certificate's public key (RFC 7858 4.2). */
#define PIN_SIZE 32

typedef struct {
	struct sockaddr_storage address;
	socklen_t size; /*!< 0 for none. */
} endpoint_t;

typedef struct {
	int fd;
	int error; /*!< Of GnuTLS, for the last alert. */
	gnutls_session_t tls;
	gnutls_certificate_credentials_t credentials;
} stream_t;

/*! \brief From a numeric address, which may have a %scope. None if it is no address. */
endpoint_t endpoint_parse(const char *address, uint16_t port);

/*! \brief The same host with another port. */
endpoint_t endpoint_with_port(const endpoint_t *endpoint, uint16_t port);

/*! \brief Connects by TCP. Call stream_close() whatever the result. */
const char *stream_open(stream_t *stream, const endpoint_t *server, hn_time_t deadline);

/*! \brief Starts TLS. With no \a pin any certificate will do (RFC 9665 7). */
const char *stream_secure(stream_t *stream, const uint8_t *pin, hn_time_t deadline);

const char *stream_exchange(stream_t *stream, const message_t *request, message_t *reply,
                            hn_time_t deadline);

/*! \brief Our own address in the connection. */
hn_addr_t stream_source(const stream_t *stream);

void stream_close(stream_t *stream);

/*! \brief Asks by UDP with retries, and by TCP if the reply is truncated. */
const char *transport_query(const endpoint_t *server, const message_t *request, message_t *reply,
                            hn_time_t deadline);
