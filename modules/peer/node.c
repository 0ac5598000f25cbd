// SPDX-License-Identifier: GPL-3.0-or-later

#include <gnutls/gnutls.h>
#include <libknot/libknot.h>
#include <nettle/hmac.h>

#include "common/base/event.h"
#include "common/glue/compat.h"
#include "modules/peer/hncp/beacon.h"
#include "modules/peer/hncp/sessions.h"
#include "modules/peer/hncp/udp.h"
#include "modules/peer/node.h"
#include "modules/peer/peer.h"
#include "modules/peer/router_list.h"
#include "modules/peer/store.h"

#define USER_AGENT    "knot-homenet/" HN_VERSION
#define OWN_TLVS_MAX  (HN_BULLETIN_SIZE_MAX + 2048)
#define REVIEW_DELAY  20 // Gathers what the other routers say into one event.
#define ASK_INTERVAL  250
#define DIAL_INTERVAL (HN_SECOND / 2)

typedef struct {
	uint8_t dtls[PEER_KEY_SIZE], multicast[PEER_KEY_SIZE], transfer[PEER_KEY_SIZE];
	uint8_t fingerprint[PEER_KEY_SIZE];
} keys_t;

typedef struct {
	hn_addr_t address;
	hn_router_id_t id; // Who answered there last.
} listed_t;

static struct {
	bool running;
	keys_t keys;
	dncp_t dncp;
	roster_t roster;
	hn_time_t ask_at;
	size_t listed_count;
	listed_t listed[NODE_LISTED_MAX];
	hn_timer_t run_timer, review_timer, dial_timer;
	hn_listener_t home_listener;
} node;

static void on_review(hn_timer_t *timer)
{
	node_review();
}

static void review_within(hn_time_t delay)
{
	if (!hn_timer_running(&node.review_timer) || node.review_timer.due > hn_now() + delay) {
		hn_timer_after(&node.review_timer, delay, on_review);
	}
}

static void review_soon(void)
{
	review_within(0);
}

static void run(hn_timer_t *timer)
{
	hn_timer_at(&node.run_timer, dncp_run(&node.dncp, hn_now()), run);
	if (node.dncp.changed) {
		review_within(REVIEW_DELAY);
	}
	hn_gauge(&peer_module, COUNTER_PACKETS_SENT, udp_sent().packets);
	hn_gauge(&peer_module, COUNTER_BYTES_SENT, udp_sent().bytes);
}

static void run_soon(void)
{
	hn_timer_after(&node.run_timer, 0, run);
}

static void send_datagram(dncp_t *dncp, const dncp_route_t *route, const uint8_t *bytes,
                          size_t size)
{
	if (route->session != 0) {
		sessions_send(route->session, bytes, size);
	} else {
		beacon_send(route->endpoint, bytes, size);
	}
}

static void dial(dncp_t *dncp, const dncp_route_t *route, hn_time_t delay)
{
	sessions_dial(route->endpoint, &route->address, delay);
}

static uint32_t draw(void)
{
	return dnssec_random_uint32_t();
}

static bool recall(dncp_t *dncp, uint32_t id, node_t *held)
{
	return roster_recall(&node.roster, id, held);
}

static const dncp_hooks_t dncp_hooks = { send_datagram, dial, draw, recall };

/*! \brief The peer that a session was last used by, or NULL. */
static const dncp_peer_t *peer_of_session(uint64_t session)
{
	for (size_t i = 0; i < node.dncp.peer_count; i++) {
		if (node.dncp.peers[i].route.session == session) {
			return &node.dncp.peers[i];
		}
	}
	return NULL;
}

static void on_datagram(const dncp_route_t *route, const uint8_t *bytes, size_t size)
{
	if (!dncp_receive(&node.dncp, route, bytes, size, hn_now())) {
		peer_count(COUNTER_IGNORED);
	}
	const dncp_peer_t *peer = peer_of_session(route->session);
	for (size_t i = 0; peer != NULL && i < node.listed_count; i++) {
		if (hn_addr_equal(&node.listed[i].address, &route->address)) {
			node.listed[i].id = peer->node;
		}
	}
	run_soon();
}

static void on_connected(const dncp_route_t *route)
{
	dncp_connected(&node.dncp, route, hn_now());
	run_soon();
}

static void on_closed(uint64_t session)
{
	dncp_closed(&node.dncp, session);
	run_soon();
}

static const sessions_hooks_t sessions_hooks = { on_connected, on_datagram, on_closed };

static void dial_listed(hn_timer_t *timer)
{
	for (size_t i = 0; i < node.listed_count; i++) {
		if (node.listed[i].id == 0 ||
		    dncp_find_peer(&node.dncp, node.listed[i].id) == NULL) {
			sessions_dial(DNCP_UNICAST, &node.listed[i].address, 0);
		}
	}
	hn_timer_at(&node.dial_timer, (node.listed_count > 0) ? hn_now() + DIAL_INTERVAL : HN_NEVER,
	            dial_listed);
}

static void follow_home(void)
{
	uint32_t endpoints[HN_LINKS_MAX];
	size_t count = beacon_follow(hn_home(), endpoints);
	dncp_set_endpoints(&node.dncp, endpoints, count, hn_now());
	review_soon();
}

/*! \brief Names the router with its first address that is not link-local (RFC 7788 10.7). */
static void write_node_name(hn_writer_t *writer, const hn_home_t *home)
{
	static const uint8_t mapped[HN_IPV6_SIZE - HN_IPV4_SIZE] = { [10] = 0xff, 0xff };
	for (unsigned i = 0; home != NULL && i < home->link_count; i++) {
		const hn_link_t *link = &home->links[i];
		for (unsigned j = 0; j < link->address_count; j++) {
			const hn_addr_t *address = &link->addresses[j];
			if (hn_addr_scope(address) >= HN_SCOPE_PRIVATE) {
				size_t start = tlv_begin(writer, TLV_NODE_NAME);
				hn_write_bytes(writer, mapped, HN_IPV6_SIZE - address->size);
				hn_write_bytes(writer, address->bytes, address->size);
				hn_write_bytes(writer, home->router, 1 + home->router[0]);
				tlv_end(writer, start);
				return;
			}
		}
	}
}

static void publish_own_data(void)
{
	uint8_t tlvs[OWN_TLVS_MAX];
	hn_writer_t writer = { tlvs, sizeof(tlvs) };

	// We stand in none of HNCP's elections, so all capabilities are 0.
	size_t start = tlv_begin(&writer, TLV_VERSION);
	hn_write_number(&writer, 0, sizeof(uint32_t));
	hn_write_bytes(&writer, USER_AGENT, strlen(USER_AGENT));
	tlv_end(&writer, start);

	write_node_name(&writer, hn_home());
	roster_write(&node.roster, &writer);
	size_t size;
	const uint8_t *bulletin = hn_bulletin(&size);
	if (size > 0) {
		hn_write_bytes(&writer, bulletin, size);
	}
	if (!dncp_publish(&node.dncp, tlvs, writer.size)) {
		review_within(HN_SECOND);
	}
}

/*! \brief Takes over the routers that our neighbours hold. Returns when to ask again. */
static hn_time_t adopt_held(hn_time_t now)
{
	bool may_ask = now >= node.ask_at, waiting = false;
	for (size_t i = 0; i < node.dncp.peer_count; i++) {
		const dncp_peer_t *peer = &node.dncp.peers[i];
		hn_router_id_t wanted[GRAPH_NODES_MAX];
		size_t count =
			roster_adopt(&node.roster, peer->node, &node.dncp.graph, now, wanted);
		waiting |= count > 0;
		for (size_t j = 0; may_ask && j < count; j++) {
			dncp_ask(&node.dncp, peer, wanted[j], now);
			node.ask_at = now + ASK_INTERVAL;
		}
	}
	return waiting ? node.ask_at : HN_NEVER;
}

void node_review(void)
{
	hn_time_t now = hn_now();
	roster_t *roster = &node.roster;
	dncp_run(&node.dncp, now);

	bool expelled = roster_is_expelled(roster, node.dncp.self);
	if (expelled) {
		dncp_change_id(&node.dncp, now);
	}
	if (roster->self != node.dncp.self) {
		hn_log(&peer_module, LOG_WARNING, "%s %08x, joining as new router %08x",
		       expelled ? "the home has expelled our ID" : "another router has our ID",
		       roster->self, node.dncp.self);
		roster_begin(roster, node.dncp.self, now);
	}

	roster_update(roster, &node.dncp.graph, now);
	hn_time_t ask_at = adopt_held(now), due = roster_update(roster, &node.dncp.graph, now);
	hn_timer_at(&node.review_timer, MIN(due, ask_at), on_review);
	if (roster_is_expelled(roster, roster->self)) {
		review_soon();
	}
	node.dncp.seeking = false;
	for (size_t i = 0; i < roster->count; i++) {
		node.dncp.seeking |= !roster->members[i].reachable;
	}

	publish_own_data();
	dncp_run(&node.dncp, now);
	node.dncp.changed = false;
	run_soon();

	store_review();
	if (router_list_publish(roster, &node.dncp) != KNOT_EOK) {
		review_within(HN_SECOND);
	}
}

roster_t *node_roster(void)
{
	return &node.roster;
}

static void derive(const node_config_t *config, const char *label, uint8_t key[PEER_KEY_SIZE])
{
	struct hmac_sha256_ctx hmac;
	hmac_sha256_set_key(&hmac, config->secret_size, config->secret);
	hmac_sha256_update(&hmac, strlen(label), (const uint8_t *)label);
	hmac_sha256_digest(&hmac, PEER_KEY_SIZE, key);
	gnutls_memset(&hmac, 0, sizeof(hmac));
}

static void start(roster_t *stored)
{
	node.roster = *stored;
	*stored = (roster_t){ 0 };
	for (size_t i = 0; i < node.roster.count; i++) {
		node.roster.members[i].lost += (int64_t)hn_now();
	}
	while (node.roster.self == 0) {
		roster_begin(&node.roster, draw(), hn_now());
	}

	dncp_init(&node.dncp, &dncp_hooks, node.roster.self, hn_now());
	hn_listen(&node.home_listener, HN_EVENT_HOME, follow_home);
	hn_bulletin_observe(review_soon);
	node.running = true;
}

/*! \brief Ends all that rests on the old keys, and opens the sockets. */
static int rekey(const keys_t *keys)
{
	sessions_close();
	beacon_close();
	while (node.dncp.peer_count > 0) {
		dncp_closed(&node.dncp, node.dncp.peers[0].route.session);
	}
	dncp_set_endpoints(&node.dncp, NULL, 0, hn_now());
	node.keys = *keys;
	node.roster.secret = knot_wire_read_u32(keys->fingerprint);

	int port = SESSIONS_PORT, ret = sessions_open(keys->dtls, &sessions_hooks);
	if (ret == KNOT_EOK) {
		port = BEACON_PORT;
		ret = beacon_open(keys->multicast, on_datagram);
	}
	if (ret != KNOT_EOK) {
		hn_log(&peer_module, LOG_ERR, "failed to listen on UDP port %d (%s)", port,
		       knot_strerror(ret));
	}
	return ret;
}

static void set_listed(const node_config_t *config)
{
	listed_t listed[NODE_LISTED_MAX] = { 0 };
	for (size_t i = 0; i < config->listed_count; i++) {
		listed[i].address = config->listed[i];
		for (size_t j = 0; j < node.listed_count; j++) {
			if (hn_addr_equal(&node.listed[j].address, &config->listed[i])) {
				listed[i] = node.listed[j];
			}
		}
	}
	memcpy(node.listed, listed, sizeof(listed));
	node.listed_count = config->listed_count;
}

int node_configure(const node_config_t *config, roster_t *stored)
{
	if (!node.running) {
		start(stored);
	}
	node.roster.hold_time = config->hold_time;
	set_listed(config);

	keys_t keys;
	derive(config, "knot-homenet dtls", keys.dtls);
	derive(config, "knot-homenet multicast", keys.multicast);
	derive(config, "knot-homenet transfer", keys.transfer);
	derive(config, "knot-homenet fingerprint", keys.fingerprint);
	int ret = (memcmp(&keys, &node.keys, sizeof(keys)) != 0) ? rekey(&keys) : KNOT_EOK;
	gnutls_memset(&keys, 0, sizeof(keys));

	if (ret == KNOT_EOK) {
		ret = store_configure(config->folder, &node.roster);
	}
	if (ret == KNOT_EOK) {
		follow_home();
		dial_listed(NULL);
		node_review();
	}
	return ret;
}

void node_stop(void)
{
	if (!node.running) {
		return;
	}
	hn_bulletin_observe(NULL);
	hn_unlisten(&node.home_listener);
	hn_timer_stop(&node.run_timer);
	hn_timer_stop(&node.review_timer);
	hn_timer_stop(&node.dial_timer);
	sessions_close();
	beacon_close();
	store_stop();
	dncp_clear(&node.dncp);
	roster_clear(&node.roster);
	gnutls_memset(&node, 0, sizeof(node));
	router_list_clear();
}

void membership_doubt(hn_router_id_t neighbour)
{
	if (node.running) {
		dncp_doubt(&node.dncp, neighbour);
		run_soon();
	}
}

const uint8_t *membership_transfer_key(void)
{
	return node.keys.transfer;
}
