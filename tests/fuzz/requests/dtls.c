// SPDX-License-Identifier: GPL-3.0-or-later

/*!
 * \file
 * \brief A datagram at HNCP's port: from a stranger, and for a client that has sent its hello.
 */

#include <libknot/errcode.h>

#include "modules/peer/hncp/dtls.h"
#include "tests/fuzz/requests/rig.h"

static uint8_t sent[DTLS_DATAGRAM_MAX];
static size_t sent_size;

void udp_send(int fd, const udp_path_t *path, const uint8_t *bytes, size_t size)
{
	memcpy(sent, bytes, size);
	sent_size = size;
}

static void on_data(dtls_t *dtls, const uint8_t *bytes, size_t size)
{
	abort(); // No input knows the key.
}

static void say_hello(dtls_t *client)
{
	require(dtls_setup((const uint8_t[PEER_KEY_SIZE]){ 1 }) == KNOT_EOK);
	require(dtls_start(client, NULL, 0) && dtls_feed(client, NULL, 0, on_data) == DTLS_OPEN);
}

void read_dtls(const uint8_t *data, size_t size)
{
	dtls_t client = { 0 };
	say_hello(&client);

	// A stranger gets no state, and no more than it has sent.
	sent_size = 0;
	require(!dtls_admit(-1, &client.path, data, size) && sent_size <= size);

	dtls_feed(&client, data, size, on_data);
	require(!client.established);
	dtls_end(&client, true);
	dtls_cleanup();
}

void seed_dtls(uint8_t reader)
{
	dtls_t client = { 0 };
	say_hello(&client);
	fuzz_seed_for(reader, sent, sent_size);
	dtls_admit(-1, &client.path, sent, sent_size);
	fuzz_seed_for(reader, sent, sent_size);
	dtls_end(&client, false);
	dtls_cleanup();
}
