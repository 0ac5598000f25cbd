// SPDX-License-Identifier: GPL-3.0-or-later

#include <errno.h>
#include <gnutls/crypto.h>
#include <gnutls/dtls.h>
#include <inttypes.h>
#include <libknot/errcode.h>
#include <stdio.h>

#include "common/base/bytes.h"
#include "common/base/util.h"
#include "modules/peer/hncp/dtls.h"

#define PRIORITIES \
	"NONE:+VERS-DTLS1.2:+ECDHE-PSK:+CHACHA20-POLY1305:+AEAD:+GROUP-X25519:+SIGN-ALL:+COMP-" \
	"NULL"

#define RETRANSMIT_MS    100
#define COOKIE_PERIOD    (60 * HN_SECOND)
#define RECORD_HEAD_SIZE 13
#define HELLO_SIZE_MIN   64 // More than our answer, which so amplifies nothing.
#define TYPE_HANDSHAKE   22
#define CLIENT_SIZE_MAX  (sizeof(hn_addr_t) + 3 * sizeof(uint32_t))

static struct {
	uint8_t key[PEER_KEY_SIZE];
	uint8_t cookie_key[GNUTLS_COOKIE_KEY_SIZE];
	char identity[sizeof("knot-homenet-0123456789abcdef")];
	gnutls_priority_t priorities;
	gnutls_psk_client_credentials_t client;
	gnutls_psk_server_credentials_t server;
} shared;

// The records of a flight leave in one datagram, so that fewer can be lost.
static uint8_t output[DTLS_DATAGRAM_MAX];
static size_t output_size;

static void flush(const dtls_t *dtls)
{
	if (output_size > 0) {
		udp_send(dtls->fd, &dtls->path, output, output_size);
		output_size = 0;
	}
}

static ssize_t push(gnutls_transport_ptr_t dtls, const void *bytes, size_t size)
{
	if (output_size + size > sizeof(output)) {
		flush(dtls);
	}
	if (size <= sizeof(output)) {
		memcpy(output + output_size, bytes, size);
		output_size += size;
	}
	return (ssize_t)size;
}

static ssize_t pull(gnutls_transport_ptr_t pointer, void *bytes, size_t room)
{
	dtls_t *dtls = pointer;
	size_t size = MIN(room, dtls->input_size);
	if (size == 0) {
		gnutls_transport_set_errno(dtls->tls, EAGAIN);
		return -1;
	}
	memcpy(bytes, dtls->input, size);
	dtls->input_size = 0;
	return (ssize_t)size;
}

static int can_pull(gnutls_transport_ptr_t pointer, unsigned timeout)
{
	return ((const dtls_t *)pointer)->input_size > 0;
}

static int find_key(gnutls_session_t tls, const char *identity, gnutls_datum_t *key)
{
	// A list of peers that is the same at all routers names ourselves too.
	if (strcmp(identity, shared.identity) == 0 ||
	    (key->data = gnutls_malloc(sizeof(shared.key))) == NULL) {
		return -1;
	}
	memcpy(key->data, shared.key, sizeof(shared.key));
	key->size = sizeof(shared.key);
	return 0;
}

int dtls_setup(const uint8_t key[PEER_KEY_SIZE])
{
	uint64_t run = 0;
	memcpy(shared.key, key, sizeof(shared.key));
	if (gnutls_rnd(GNUTLS_RND_NONCE, &run, sizeof(run)) != 0 ||
	    gnutls_rnd(GNUTLS_RND_KEY, shared.cookie_key, sizeof(shared.cookie_key)) != 0) {
		return KNOT_ERROR;
	}
	snprintf(shared.identity, sizeof(shared.identity), "knot-homenet-%016" PRIx64, run);

	gnutls_datum_t datum = { shared.key, sizeof(shared.key) };
	if (gnutls_priority_init(&shared.priorities, PRIORITIES, NULL) != 0 ||
	    gnutls_psk_allocate_client_credentials(&shared.client) != 0 ||
	    gnutls_psk_allocate_server_credentials(&shared.server) != 0 ||
	    gnutls_psk_set_client_credentials(shared.client, shared.identity, &datum,
	                                      GNUTLS_PSK_KEY_RAW) != 0) {
		return KNOT_ERROR;
	}
	gnutls_psk_set_server_credentials_function(shared.server, find_key);
	return KNOT_EOK;
}

void dtls_cleanup(void)
{
	if (shared.priorities != NULL) {
		gnutls_priority_deinit(shared.priorities);
	}
	if (shared.client != NULL) {
		gnutls_psk_free_client_credentials(shared.client);
	}
	if (shared.server != NULL) {
		gnutls_psk_free_server_credentials(shared.server);
	}
	gnutls_memset(&shared, 0, sizeof(shared));
}

/*! \brief Writes what a cookie of the present period, or of an earlier one, is made from. */
static size_t describe_client(uint8_t client[CLIENT_SIZE_MAX], const dtls_t *dtls, uint32_t age)
{
	hn_writer_t writer = { client, CLIENT_SIZE_MAX };
	hn_write_addr(&writer, &dtls->path.remote);
	hn_write_number(&writer, dtls->path.port, sizeof(uint16_t));
	hn_write_number(&writer, dtls->path.ifindex, sizeof(uint32_t));
	hn_write_number(&writer, (uint32_t)(hn_now() / COOKIE_PERIOD) - age, sizeof(uint32_t));
	return writer.size;
}

/*! \brief Checks a hello's cookie, and sends the right one if it is wrong. */
static bool check_cookie(dtls_t *dtls, const uint8_t *hello, size_t size,
                         gnutls_dtls_prestate_st *state)
{
	uint8_t client[CLIENT_SIZE_MAX];
	gnutls_datum_t key = { shared.cookie_key, sizeof(shared.cookie_key) };
	*state = (gnutls_dtls_prestate_st){ 0 };

	// A handshake may span the end of a period (RFC 6347 4.2.1).
	for (uint32_t age = 0; age <= 1; age++) {
		if (gnutls_dtls_cookie_verify(&key, client, describe_client(client, dtls, age),
		                              (void *)hello, size, state) == 0) {
			return true;
		}
	}

	// The record's number is the hello's (RFC 6347 4.2.1); GnuTLS takes its last byte.
	state->record_seq = hello[RECORD_HEAD_SIZE - 3];
	gnutls_dtls_cookie_send(&key, client, describe_client(client, dtls, 0), state, dtls, push);
	flush(dtls);
	return false;
}

bool dtls_admit(int fd, const udp_path_t *path, const uint8_t *bytes, size_t size)
{
	gnutls_dtls_prestate_st state;
	return size >= HELLO_SIZE_MIN && bytes[0] == TYPE_HANDSHAKE && bytes[3] == 0 &&
	       bytes[4] == 0 && bytes[RECORD_HEAD_SIZE] == GNUTLS_HANDSHAKE_CLIENT_HELLO &&
	       check_cookie(&(dtls_t){ fd, *path }, bytes, size, &state);
}

bool dtls_start(dtls_t *dtls, const uint8_t *hello, size_t size)
{
	bool server = hello != NULL;
	if (gnutls_init(&dtls->tls, (server ? GNUTLS_SERVER : GNUTLS_CLIENT) | GNUTLS_DATAGRAM |
	                                    GNUTLS_NONBLOCK | GNUTLS_NO_TICKETS) != 0) {
		dtls->tls = NULL;
		return false;
	}
	gnutls_transport_set_ptr(dtls->tls, dtls);
	gnutls_transport_set_push_function(dtls->tls, push);
	gnutls_transport_set_pull_function(dtls->tls, pull);
	gnutls_transport_set_pull_timeout_function(dtls->tls, can_pull);
	gnutls_dtls_set_timeouts(dtls->tls, RETRANSMIT_MS, 60 * HN_SECOND);
	gnutls_dtls_set_mtu(dtls->tls, DTLS_DATAGRAM_MAX);

	if (server) {
		gnutls_dtls_prestate_st state;
		if (!check_cookie(dtls, hello, size, &state)) {
			return false;
		}
		gnutls_dtls_prestate_set(dtls->tls, &state);
	}
	return gnutls_priority_set(dtls->tls, shared.priorities) == 0 &&
	       gnutls_credentials_set(dtls->tls, GNUTLS_CRD_PSK,
	                              server ? (void *)shared.server : (void *)shared.client) == 0;
}

static dtls_result_t shake_hands(dtls_t *dtls, const uint8_t *bytes, size_t size)
{
	dtls->input = bytes;
	dtls->input_size = size;
	int ret = gnutls_handshake(dtls->tls);
	dtls->established = ret == 0;
	return gnutls_error_is_fatal(ret) ? DTLS_FAILED : DTLS_OPEN;
}

static dtls_result_t decrypt(dtls_t *dtls, const uint8_t *record, size_t size, dtls_data_f on_data)
{
	uint8_t plain[DTLS_DATAGRAM_MAX];
	dtls->input = record;
	dtls->input_size = size;
	ssize_t ret = gnutls_record_recv(dtls->tls, plain, sizeof(plain));
	flush(dtls);
	if (ret > 0) {
		on_data(dtls, plain, ret);
	}
	// After an error the keep-alives tell whether the session still works.
	return (ret == 0) ? DTLS_CLOSED : DTLS_OPEN;
}

dtls_result_t dtls_feed(dtls_t *dtls, const uint8_t *bytes, size_t size, dtls_data_f on_data)
{
	dtls_result_t result = DTLS_OPEN;
	if (size == 0 && !dtls->established) {
		result = shake_hands(dtls, NULL, 0);
	}

	hn_reader_t reader = { bytes, size };
	while (reader.left > 0 && result == DTLS_OPEN) {
		const uint8_t *record = hn_read_bytes(&reader, 3); // Type and version.
		unsigned epoch = hn_read_number(&reader, 2);
		hn_read_bytes(&reader, 6);
		size_t length = hn_read_number(&reader, 2);
		hn_read_bytes(&reader, length);
		if (reader.failed) {
			break;
		} else if (!dtls->established) {
			result = shake_hands(dtls, record, RECORD_HEAD_SIZE + length);
		} else if (epoch > 0) { // Anyone can forge the records that are not encrypted.
			result = decrypt(dtls, record, RECORD_HEAD_SIZE + length, on_data);
		}
	}
	dtls->input_size = 0;
	flush(dtls);
	return result;
}

hn_time_t dtls_timeout(const dtls_t *dtls)
{
	return MAX(gnutls_dtls_get_timeout(dtls->tls), RETRANSMIT_MS / 4);
}

void dtls_send(dtls_t *dtls, const uint8_t *bytes, size_t size)
{
	gnutls_record_send(dtls->tls, bytes, size);
	flush(dtls);
}

void dtls_end(dtls_t *dtls, bool notify)
{
	if (dtls->tls == NULL) {
		return;
	}
	if (notify && dtls->established) {
		gnutls_bye(dtls->tls, GNUTLS_SHUT_WR);
		flush(dtls);
	}
	gnutls_deinit(dtls->tls);
	dtls->tls = NULL;
}
