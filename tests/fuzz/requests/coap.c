// SPDX-License-Identifier: GPL-3.0-or-later

/*!
 * \file
 * \brief A CoAP server's replies to a fetch that observes.
 *
 * Each is a byte of seconds that pass first, whose lowest bit picks the token; a byte with its
 * size; and the message without its token. An ACK or a Reset gets the last request's ID.
 */

#include <sys/socket.h>

#include "common/base/bytes.h"
#include "common/base/util.h"
#include "modules/import/core/fetch.h"
#include "tests/fuzz/requests/rig.h"

#define HEADER_SIZE 4
#define BODY_MAX    512
#define REPLIES_MAX 48

static int server = -1;
static struct sockaddr_storage client;
static uint8_t last_id[2];

static void on_done(core_fetch_t *fetch, const char *error)
{
	require(fetch->body.size <= BODY_MAX && (error == NULL || error[0] != '\0'));
}

static void take_requests(void)
{
	uint8_t header[HEADER_SIZE];
	struct msghdr message = { &client, sizeof(client), &(struct iovec){ header, HEADER_SIZE },
		                  1 };
	while (recvmsg(server, &message, 0) == HEADER_SIZE) {
		if (header[1] == COAP_REQUEST_CODE_GET) {
			memcpy(last_id, header + 2, sizeof(last_id));
		}
	}
}

static void reply(const uint8_t *token, const uint8_t *bytes, size_t size)
{
	uint8_t header[HEADER_SIZE];
	memcpy(header, bytes, HEADER_SIZE);
	if ((header[0] >> 4 & 3) >= COAP_MESSAGE_ACK) {
		memcpy(header + 2, last_id, sizeof(last_id));
	}
	struct iovec parts[] = {
		{ header, HEADER_SIZE },
		{ (void *)token, MIN(header[0] & 15, CORE_TOKEN_SIZE) },
		{ (void *)(bytes + HEADER_SIZE), size - HEADER_SIZE },
	};
	(void)sendmsg(server, &(struct msghdr){ &client, sizeof(client), parts, HN_COUNT(parts) },
	              0);
}

void read_coap_transfer(const uint8_t *data, size_t size)
{
	static uint16_t port;
	server = (server < 0) ? sockets_loopback(&port) : server;
	core_uri_t uri = { core_coap, hn_addr_parse("127.0.0.1"), port, .path = "/a%20b/c?d&e" };
	core_fetch_t fetch = { core_context_open(), BODY_MAX, on_done };
	require(fetch.context != NULL);
	core_fetch_prepare(fetch.context);

	hn_reader_t reader = { data, size };
	for (unsigned i = 0; i < REPLIES_MAX && reader.left > 0 && !reader.failed; i++) {
		unsigned lead = hn_read_number(&reader, 1), length = hn_read_number(&reader, 1);
		const uint8_t *bytes = hn_read_bytes(&reader, length);
		if (fetch.session == NULL) {
			core_fetch_start(&fetch, &uri, true);
		}
		loop_pass((lead & ~1U) * HN_SECOND);
		take_requests();
		if (bytes != NULL && length >= HEADER_SIZE && fetch.session != NULL) {
			reply((lead & 1) ? fetch.block_token : fetch.token, bytes, length);
		}
		loop_settle();
	}
	loop_pass(HN_SECOND);
	core_fetch_stop(&fetch);
	core_context_close(fetch.context);
	take_requests();
}
