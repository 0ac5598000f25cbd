// SPDX-License-Identifier: GPL-3.0-or-later

/*!
 * \file
 * \brief DNCP (RFC 7787) in HNCP's profile, free of sockets and clocks.
 *
 * Call dncp_run() after every other call, and again when it says. Hooks must not call back.
 */

#pragma once

#include "modules/peer/hncp/graph.h"
#include "modules/peer/hncp/trickle.h"

#define DNCP_ENDPOINTS_MAX 32
#define DNCP_PEERS_MAX     128  /*!< A neighbour counts once for each link. */
#define DNCP_DATAGRAM_SIZE 1200 /*!< With DTLS, UDP and IPv6 it fits in 1280 bytes. */
#define DNCP_MESSAGE_MAX   16000
#define DNCP_KEEP_ALIVE    (3 * HN_SECOND)

/*! \brief The endpoint of all peers that are not reached by a link-local address. */
#define DNCP_UNICAST UINT32_MAX

/*! \brief Where a datagram came from. */
typedef struct {
	uint64_t session; /*!< The secured transport's; 0 for multicast. */
	uint32_t endpoint;
	hn_addr_t address;
} dncp_route_t;

typedef struct dncp dncp_t;

typedef struct {
	/*! \brief Sends in the session, or without one by multicast on the endpoint. */
	void (*send)(dncp_t *dncp, const dncp_route_t *route, const uint8_t *bytes, size_t size);
	/*! \brief Asks for a new session after a delay, to be told with dncp_connected(). */
	void (*dial)(dncp_t *dncp, const dncp_route_t *route, hn_time_t delay);
	uint32_t (*random)(void);
	/*! \brief Fills in an unreachable node that the user keeps, for dncp_ask(). May be NULL. */
	bool (*recall)(dncp_t *dncp, uint32_t id, node_t *node);
} dncp_hooks_t;

typedef struct {
	uint32_t id;
	trickle_t trickle;
	hn_time_t last_sent;
} dncp_endpoint_t;

typedef struct {
	uint32_t node, endpoint;
	dncp_route_t route;
	uint64_t hash; /*!< Of its network state. */
	hn_time_t last_heard, last_sent, last_request;
	hn_time_t sync_at;
	unsigned syncs_left;
	unsigned unanswered; /*!< Requests since it was last heard. */
	bool doubted;
} dncp_peer_t;

struct dncp {
	const dncp_hooks_t *hooks;
	uint32_t self; /*!< It changes if another node has the same. */
	bool seeking;  /*!< Set it while a node is missed, for more frequent multicasts. */
	bool changed;  /*!< Set when a node or a peer changes; for the user to clear. */
	graph_t graph;
	size_t endpoint_count, peer_count;
	dncp_endpoint_t endpoints[DNCP_ENDPOINTS_MAX];
	dncp_peer_t peers[DNCP_PEERS_MAX];

	uint8_t *tlvs; /*!< The user's part of our node data. */
	size_t tlvs_size;
	bool data_stale, graph_stale;
	uint32_t sequence_floor; /*!< If not 0, our next sequence number. */
	hn_time_t started, last_conflict;
	unsigned conflicts;
};

void dncp_init(dncp_t *dncp, const dncp_hooks_t *hooks, uint32_t self, hn_time_t now);
void dncp_clear(dncp_t *dncp);

/*! \brief Sets our node data, but for the Peer and Keep-Alive TLVs. False without memory. */
bool dncp_publish(dncp_t *dncp, const uint8_t *tlvs, size_t size);

/*! \brief Sets the multicast endpoints. The peers on others go. */
void dncp_set_endpoints(dncp_t *dncp, const uint32_t *ids, size_t count, hn_time_t now);

/*! \brief Handles a datagram. False if it is malformed, and then it changes nothing. */
bool dncp_receive(dncp_t *dncp, const dncp_route_t *route, const uint8_t *bytes, size_t size,
                  hn_time_t now);

void dncp_connected(dncp_t *dncp, const dncp_route_t *route, hn_time_t now);

/*! \brief Drops the peers that use a session. */
void dncp_closed(dncp_t *dncp, uint64_t session);

/*! \brief Our peering with a node; one on a link if there is such. Or NULL. */
const dncp_peer_t *dncp_find_peer(const dncp_t *dncp, uint32_t id);

/*! \brief Has a neighbour probed at once, and dropped soon unless it answers. */
void dncp_doubt(dncp_t *dncp, uint32_t node);

/*! \brief Asks a neighbour once for a node that it recalls. It stays a minute in the graph. */
void dncp_ask(dncp_t *dncp, const dncp_peer_t *peer, uint32_t id, hn_time_t now);

/*! \brief Takes a random node identifier that is not in use. */
void dncp_change_id(dncp_t *dncp, hn_time_t now);

/*! \brief Does all that is due, and returns when to call it next. */
hn_time_t dncp_run(dncp_t *dncp, hn_time_t now);
