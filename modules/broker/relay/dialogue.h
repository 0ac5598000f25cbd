// SPDX-License-Identifier: GPL-3.0-or-later

/*!
 * \file
 * \brief What a relay's client may be sent in a session (RFC 8490 5). No sockets.
 */

#pragma once

#include "modules/broker/relay/message.h"

#define DIALOGUE_IDS 1024 /*!< They are used in turn. */

/*! \brief All zeros is a new session. */
typedef struct {
	uint16_t last_id;
	bool awaited[1 + DIALOGUE_IDS];
} dialogue_t;

typedef enum {
	HEARD_FAULT,     /*!< The connection is to be aborted. */
	HEARD_UNKNOWN,   /*!< A request, to be answered with DSOTYPENI. */
	HEARD_DISMISSAL, /*!< It is to be closed, and not made again within the delay. */
	HEARD_KEEPALIVE,
	HEARD_GRANT,
	HEARD_PACKET,
} heard_t;

/*! \brief The ID for a request, or 0 if the relay still owes the response that had it. */
uint16_t dialogue_request(dialogue_t *dialogue);

/*! \brief Reads a message of the relay's, which has at least a header. */
heard_t dialogue_hear(dialogue_t *dialogue, relay_message_t *message, const uint8_t *wire,
                      size_t size);
