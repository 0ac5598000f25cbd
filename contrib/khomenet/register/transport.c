// SPDX-License-Identifier: GPL-3.0-or-later

#include "contrib/khomenet/register/transport.h"

#include <errno.h>
#include <gnutls/abstract.h>
#include <gnutls/crypto.h>
#include <netdb.h>
#include <netinet/tcp.h>
#include <poll.h>
#include <stdio.h>
#include <sys/param.h>
#include <unistd.h>

#include "common/tls/goodbye.h"

#define UDP_ATTEMPTS 2
#define UDP_PATIENCE HN_SECOND

endpoint_t endpoint_parse(const char *address, uint16_t port)
{
	endpoint_t endpoint = { 0 };
	struct addrinfo hints = { .ai_flags = AI_NUMERICHOST, .ai_socktype = SOCK_STREAM };
	struct addrinfo *found = NULL;

	// getaddrinfo() alone would take 192.168.1 for 192.168.0.1, and 010 for 8.
	bool exact = strchr(address, ':') != NULL || hn_addr_parse(address).size > 0;
	if (!exact || getaddrinfo(address, NULL, &hints, &found) != 0) {
		return endpoint;
	}
	memcpy(&endpoint.address, found->ai_addr, found->ai_addrlen);
	endpoint.size = found->ai_addrlen;
	freeaddrinfo(found);
	return endpoint_with_port(&endpoint, port);
}

endpoint_t endpoint_with_port(const endpoint_t *endpoint, uint16_t port)
{
	endpoint_t copy = *endpoint;
	if (copy.address.ss_family == AF_INET) {
		((struct sockaddr_in *)&copy.address)->sin_port = htons(port);
	} else {
		((struct sockaddr_in6 *)&copy.address)->sin6_port = htons(port);
	}
	return copy;
}

/*! \return 0 or an errno value. The socket is to be closed either way, unless it is -1. */
static int connect_to(int *fd, const endpoint_t *server, int type, hn_time_t deadline)
{
	*fd = socket(server->address.ss_family, type | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
	if (*fd < 0 ||
	    (connect(*fd, (const struct sockaddr *)&server->address, server->size) != 0 &&
	     errno != EINPROGRESS)) {
		return errno;
	}
	int error = wait_for(*fd, POLLOUT, deadline);
	if (error == 0) {
		getsockopt(*fd, SOL_SOCKET, SO_ERROR, &error, &(socklen_t){ sizeof(error) });
	}
	return error;
}

const char *stream_open(stream_t *stream, const endpoint_t *server, hn_time_t deadline)
{
	*stream = (stream_t){ 0 };
	int error = connect_to(&stream->fd, server, SOCK_STREAM, deadline);
	if (error != 0) {
		return strerror(error);
	}
	setsockopt(stream->fd, IPPROTO_TCP, TCP_NODELAY, &(int){ 1 }, sizeof(int));
	return NULL;
}

/*! \brief After a call to GnuTLS that failed, waits until it is worth repeating. */
static const char *wait_for_tls(stream_t *stream, int ret, hn_time_t deadline)
{
	if (gnutls_error_is_fatal(ret)) {
		stream->error = ret;
		return gnutls_strerror(ret);
	}
	short events = gnutls_record_get_direction(stream->tls) ? POLLOUT : POLLIN;
	int error = wait_for(stream->fd, events, deadline);
	return (error != 0) ? strerror(error) : NULL;
}

static bool has_pin(gnutls_session_t tls, const uint8_t *pin)
{
	unsigned count = 0;
	const gnutls_datum_t *chain = gnutls_certificate_get_peers(tls, &count);
	gnutls_pubkey_t key = NULL;
	gnutls_datum_t der = { 0 };
	uint8_t digest[PIN_SIZE];
	bool same = count > 0 && gnutls_pubkey_init(&key) == 0 &&
	            gnutls_pubkey_import_x509_raw(key, chain, GNUTLS_X509_FMT_DER, 0) == 0 &&
	            gnutls_pubkey_export2(key, GNUTLS_X509_FMT_DER, &der) == 0 &&
	            gnutls_hash_fast(GNUTLS_DIG_SHA256, der.data, der.size, digest) == 0 &&
	            memcmp(digest, pin, PIN_SIZE) == 0;
	gnutls_free(der.data);
	gnutls_pubkey_deinit(key);
	return same;
}

const char *stream_secure(stream_t *stream, const uint8_t *pin, hn_time_t deadline)
{
	if (gnutls_certificate_allocate_credentials(&stream->credentials) != 0 ||
	    gnutls_init(&stream->tls, GNUTLS_CLIENT | GNUTLS_NONBLOCK | GNUTLS_NO_SIGNAL) != 0 ||
	    gnutls_set_default_priority_append(stream->tls, "-VERS-TLS1.0:-VERS-TLS1.1", NULL, 0) !=
	            0 ||
	    gnutls_credentials_set(stream->tls, GNUTLS_CRD_CERTIFICATE, stream->credentials) != 0) {
		return "cannot set up TLS";
	}
	gnutls_transport_set_int(stream->tls, stream->fd);

	int ret;
	while ((ret = gnutls_handshake(stream->tls)) != 0) {
		const char *error = wait_for_tls(stream, ret, deadline);
		if (error != NULL) {
			return error;
		}
	}
	if (pin != NULL && !has_pin(stream->tls, pin)) {
		stream->error = GNUTLS_E_CERTIFICATE_VERIFICATION_ERROR;
		return "its key does not match the pin";
	}
	return NULL;
}

/*! \brief Moves some bytes, or waits until that may work. */
static const char *transfer_some(stream_t *stream, bool out, uint8_t **bytes, size_t *size,
                                 hn_time_t deadline)
{
	ssize_t moved;
	if (stream->tls != NULL) {
		moved = out ? gnutls_record_send(stream->tls, *bytes, *size)
		            : gnutls_record_recv(stream->tls, *bytes, *size);
		if (moved < 0) {
			return wait_for_tls(stream, (int)moved, deadline);
		}
	} else {
		moved = out ? send(stream->fd, *bytes, *size, MSG_NOSIGNAL)
		            : recv(stream->fd, *bytes, *size, 0);
		if (moved < 0) {
			int error = (errno == EAGAIN)
			                    ? wait_for(stream->fd, out ? POLLOUT : POLLIN, deadline)
			                    : errno;
			return (error != 0) ? strerror(error) : NULL;
		}
	}
	*bytes += moved;
	*size -= moved;
	return (moved == 0) ? "closed without a reply" : NULL;
}

static const char *transfer(stream_t *stream, bool out, uint8_t *bytes, size_t size,
                            hn_time_t deadline)
{
	const char *error = NULL;
	while (size > 0 && error == NULL) {
		error = transfer_some(stream, out, &bytes, &size, deadline);
	}
	return error;
}

const char *stream_exchange(stream_t *stream, const message_t *request, message_t *reply,
                            hn_time_t deadline)
{
	uint8_t frame[sizeof(uint16_t) + sizeof(request->wire)];
	knot_wire_write_u16(frame, request->size);
	memcpy(frame + sizeof(uint16_t), request->wire, request->size);
	const char *error =
		transfer(stream, true, frame, sizeof(uint16_t) + request->size, deadline);
	if (error == NULL) {
		error = transfer(stream, false, frame, sizeof(uint16_t), deadline);
	}
	if (error == NULL) {
		reply->size = knot_wire_read_u16(frame);
		error = transfer(stream, false, reply->wire, reply->size, deadline);
	}
	return error;
}

hn_addr_t stream_source(const stream_t *stream)
{
	struct sockaddr_storage own = { 0 };
	getsockname(stream->fd, (struct sockaddr *)&own, &(socklen_t){ sizeof(own) });
	return hn_addr_of(&own);
}

void stream_close(stream_t *stream)
{
	if (stream->tls != NULL) {
		hn_tls_goodbye(stream->tls, stream->error);
		gnutls_deinit(stream->tls);
	}
	if (stream->credentials != NULL) {
		gnutls_certificate_free_credentials(stream->credentials);
	}
	if (stream->fd >= 0) {
		close(stream->fd);
	}
	*stream = (stream_t){ .fd = -1 };
}

/*! \return 0 or an errno value. */
static int ask_once(int fd, const message_t *request, message_t *reply, hn_time_t deadline)
{
	if (send(fd, request->wire, request->size, 0) < 0) {
		return errno;
	}
	int error;
	while ((error = wait_for(fd, POLLIN, deadline)) == 0) {
		ssize_t size = recv(fd, reply->wire, sizeof(reply->wire), 0);
		if (size < 0 && errno != EAGAIN) {
			return errno;
		}
		if (size >= KNOT_WIRE_HEADER_SIZE &&
		    knot_wire_get_id(reply->wire) == knot_wire_get_id(request->wire)) {
			reply->size = size;
			break;
		}
	}
	return error;
}

const char *transport_query(const endpoint_t *server, const message_t *request, message_t *reply,
                            hn_time_t deadline)
{
	int fd;
	int error = connect_to(&fd, server, SOCK_DGRAM, deadline);
	for (int left = (error == 0) ? UDP_ATTEMPTS : 0; left > 0; left--) {
		error = ask_once(fd, request, reply, MIN(deadline, hn_clock() + UDP_PATIENCE));
		if (error != ETIMEDOUT) {
			break;
		}
	}
	if (fd >= 0) {
		close(fd);
	}
	if (error != 0 || !knot_wire_get_tc(reply->wire)) {
		return (error != 0) ? strerror(error) : NULL;
	}

	stream_t stream;
	const char *failure = stream_open(&stream, server, deadline);
	if (failure == NULL) {
		failure = stream_exchange(&stream, request, reply, deadline);
	}
	stream_close(&stream);
	return failure;
}
