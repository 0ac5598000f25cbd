// SPDX-License-Identifier: GPL-3.0-or-later

/*!
 * \file
 * \brief A neighbour's messages at a replica, which passes on what it takes to a third one.
 *
 * An input is a series of frames: a byte that picks what happens next, two bytes of length, and a
 * message. The whole is also read as a router's HN_TLV_TRANSFER.
 */

#include <stdlib.h>

#include "common/base/bytes.h"
#include "common/mesh/bulletin.h"
#include "modules/peer/transfer/notice.h"
#include "tests/fuzz/fuzz.h"
#include "tests/unit/test_transfer_rig.h"

#define FRAME_HEAD 3
#define FRAMES_MAX 24

#define THEN_WAIT 1

static uint8_t wire[MESSAGE_MAX];

static void start(void)
{
	rig_start(3);
	rig_put(1, 0, 10);
	rig_connect(0, 1);
	rig_connect(1, 2);
	rig_gossip();
}

static void read_notice(const uint8_t *data, size_t size)
{
	size = MIN(size, UINT8_MAX) & ~(size_t)3;
	hn_writer_t tlv = { malloc(HN_TLV_HEAD_SIZE + size), HN_TLV_HEAD_SIZE + size };
	hn_write_number(&tlv, HN_TLV_TRANSFER, 2);
	hn_write_number(&tlv, size, 2);
	hn_write_bytes(&tlv, data, size);
	notice_of(&(hn_router_t){ 1, true, tlv.bytes, tlv.size });
	free(tlv.bytes);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	read_notice(data, size);
	start();
	for (unsigned i = 0; i < FRAMES_MAX && size >= FRAME_HEAD; i++) {
		size_t length = knot_wire_read_u16(data + 1);
		if (length < KNOT_WIRE_HEADER_SIZE || FRAME_HEAD + length > size) {
			break;
		}

		uint8_t *message = memcpy(malloc(length), data + FRAME_HEAD, length);
		talk_hear(sites[1].talks[0], message, length);
		free(message);
		rig_pass(((data[0] & THEN_WAIT) != 0) ? RESTART_GRACE : 0);
		while (talk_speak(sites[1].talks[0], wire) > 0 || rig_move(1, 2) ||
		       rig_move(2, 1)) {
		}
		data += FRAME_HEAD + length;
		size -= FRAME_HEAD + length;
	}

	// Whatever was taken is fit to be passed on.
	assert_null(sites[2].hung_up);
	rig_stop();
	return 0;
}

static uint8_t seed[8192];
static size_t seed_size;

static void record(void)
{
	rig_pass(0);
	for (size_t size; (size = talk_speak(sites[0].talks[1], wire)) > 0;) {
		knot_wire_write_u16(seed + seed_size + 1, size);
		memcpy(seed + seed_size + FRAME_HEAD, wire, size);
		seed_size += FRAME_HEAD + size;
		fuzz_seed(seed, seed_size);

		talk_hear(sites[1].talks[0], wire, size);
		rig_pass(0);
		while (rig_move(1, 0) || rig_move(1, 2) || rig_move(2, 1)) {
		}
	}
}

static void ignore(void *context, int result, const uint8_t *reply)
{
}

void fuzz_seeds(void)
{
	start();
	rig_put(0, 1, 8);
	record();
	rig_put(0, 1, 6);
	rig_put(0, 2, 6);
	rig_remove(0, 1);
	record();
	for (unsigned to = 1; to <= 2; to++) {
		(void)replica_call(&sites[0].replica, id_of(to), HN_CALL_SIGN, "", 1, ignore, NULL);
	}
	record();
	rig_stop();
}
