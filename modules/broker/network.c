// SPDX-License-Identifier: GPL-3.0-or-later

#include <errno.h>
#include <stdlib.h>

#include "common/base/loop.h"
#include "modules/broker/advertise/advertiser.h"
#include "modules/broker/broker.h"
#include "modules/broker/interest.h"
#include "modules/broker/network.h"
#include "modules/broker/publish.h"
#include "modules/broker/relay/server.h"
#include "modules/broker/scope.h"
#include "modules/broker/socket.h"
#include "modules/broker/upkeep.h"

#define RECEIVE_BATCH    32 // Packets before other work gets its turn.
#define RETRY_TIME       (5 * HN_SECOND)
#define WARNING_INTERVAL (600 * HN_SECOND)

typedef struct port port_t;

typedef struct {
	port_t *port;
	int family;
	hn_io_t *io;
	int error;        // Why there is no socket.
	hn_addr_t source; // None while the link has no address of the family.
} channel_t;

/*! \brief A link with its sockets. */
struct port {
	link_t link;
	unsigned ifindex;
	channel_t channels[2];
	hn_time_t next_warning;
};

static hn_timer_t retry;

static const char *family_name(const channel_t *channel)
{
	return (channel->family == AF_INET) ? "IPv4" : "IPv6";
}

static bool can_send(const channel_t *channel)
{
	return channel->io != NULL && channel->source.size > 0;
}

static bool may_warn(port_t *port)
{
	if (hn_now() < port->next_warning) {
		return false;
	}
	port->next_warning = hn_now() + WARNING_INTERVAL;
	return true;
}

/*! \brief Sends to a peer, or to a group: to both for AF_UNSPEC. Returns the number of packets. */
static unsigned transmit(port_t *port, int family, const mdns_peer_t *to, const uint8_t *wire,
                         size_t size)
{
	// A message in fragments holds only one record (RFC 6762 17).
	uint8_t marked[MDNS_PACKET_MAX];
	if (to == NULL && size <= port->link.responder.message_max) {
		size = mirror_mark(memcpy(marked, wire, size), size, link_index(&port->link) + 1);
		wire = marked;
	}

	unsigned packets = 0;
	for (size_t i = 0; i < HN_COUNT(port->channels); i++) {
		const channel_t *channel = &port->channels[i];
		if (!can_send(channel) || (family != AF_UNSPEC && family != channel->family)) {
			continue;
		}

		int ret = mdns_socket_send(hn_io_fd(channel->io), port->ifindex, &channel->source,
		                           to, wire, size);
		if (ret == 0 && to == NULL) {
			echoes_expect(&port->link.echoes, wire, size);
		}
		hn_count(&broker, HN_LOOP_THREAD, (ret == 0) ? COUNT_SENT : COUNT_SEND_FAILED);
		packets++;

		// The rest come from a link that changes before netlink has told us.
		if (ret == -EPERM && may_warn(port)) {
			hn_log(&broker, LOG_WARNING, "link %s, the firewall blocks mDNS over %s",
			       port->link.name, family_name(channel));
		}
	}
	return packets;
}

static unsigned send_query(querier_t *querier, int family, const uint8_t *wire, size_t size)
{
	// We also hear a family in which we have no address to send from.
	port_t *port = HN_OWNER(querier, port_t, link.querier);
	bool usable = can_send(&port->channels[family == AF_INET6]);
	return transmit(port, usable ? family : AF_UNSPEC, NULL, wire, size);
}

static void send_response(responder_t *responder, const mdns_peer_t *to, const uint8_t *wire,
                          size_t size)
{
	int family = (to != NULL) ? hn_addr_family(&to->addr) : AF_UNSPEC;
	mirror_note_goodbyes(wire, size);
	transmit(HN_OWNER(responder, port_t, link.responder), family, to, wire, size);
}

/*! \brief Finds where a packet's sender is. Another program here may use any of our addresses. */
static void locate(const port_t *port, packet_t *packet)
{
	const hn_home_t *home = hn_home();
	int index = hn_home_link_named(home, port->link.name);
	const hn_link_t *state = &home->links[index];
	for (unsigned i = 0; i < state->address_count; i++) {
		packet->own |= hn_addr_equal(&packet->sender, &state->addresses[i]);
	}
	packet->on_link = packet->own || hn_addr_scope(&packet->sender) == HN_SCOPE_LINK ||
	                  hn_home_on_link(home, index, &packet->sender);
}

static void take_packet(port_t *port, packet_t *packet)
{
	relay_forward(&port->link, packet);
	locate(port, packet);
	learnt_t learnt = link_hear(&port->link, packet);

	hn_count(&broker, HN_LOOP_THREAD, learnt.ignored ? COUNT_IGNORED : COUNT_RECEIVED);
	if (learnt.damaged) {
		hn_count(&broker, HN_LOOP_THREAD, COUNT_MALFORMED);
	}
	if (learnt.refused > 0) {
		hn_count(&broker, HN_LOOP_THREAD, COUNT_OVER_LIMIT);
	}
	if (learnt.refused > 0 && may_warn(port)) {
		hn_log(&broker, LOG_WARNING, "link %s, no room for more records from %s",
		       port->link.name, hn_addr_text(&packet->sender).text);
	}
}

static void on_readable(void *context, int fd, unsigned events)
{
	port_t *port = ((channel_t *)context)->port;
	packet_t packet;
	for (int i = 0; i < RECEIVE_BATCH && mdns_socket_receive(fd, port->ifindex, &packet); i++) {
		take_packet(port, &packet);
	}
}

static void on_retry(hn_timer_t *timer)
{
	network_follow_home();
}

static void open_channel(channel_t *channel)
{
	int fd = mdns_socket_open(channel->family, channel->port->ifindex);
	channel->io = (fd >= 0) ? hn_io_open(fd, HN_IO_READ, on_readable, channel) : NULL;
	int error = (channel->io != NULL) ? 0 : (fd < 0) ? -fd : ENOMEM;

	// A family that the link does not use may be missing from the kernel altogether.
	if (error != 0 && channel->source.size == 0) {
		return;
	} else if (error != 0) {
		hn_timer_after(&retry, RETRY_TIME, on_retry);
	}
	if (error != 0 && error != channel->error) {
		hn_log(&broker, LOG_WARNING,
		       "link %s, cannot listen to mDNS over %s (%s), retrying",
		       channel->port->link.name, family_name(channel), strerror(error));
	}
	channel->error = error;
}

/*! \brief The address that every device takes for a neighbour's: link-local for IPv6 only. */
static hn_addr_t choose_source(const hn_link_t *state, int family)
{
	hn_addr_t source = { 0 };
	for (unsigned i = 0; i < state->address_count; i++) {
		const hn_addr_t *addr = &state->addresses[i];
		if (hn_addr_family(addr) != family) {
			continue;
		} else if ((hn_addr_scope(addr) == HN_SCOPE_LINK) == (family == AF_INET6)) {
			return *addr;
		}
		source = *addr;
	}
	return source;
}

static void update_port(port_t *port, const hn_link_t *state)
{
	bool reaches_more = false;
	for (size_t i = 0; i < HN_COUNT(port->channels); i++) {
		channel_t *channel = &port->channels[i];
		hn_addr_t source = choose_source(state, channel->family);
		bool changed = channel->io == NULL || !hn_addr_equal(&source, &channel->source);
		channel->source = source;
		if (channel->io == NULL) {
			open_channel(channel);
		}
		reaches_more |= changed && can_send(channel);
	}

	responder_set_mtu(&port->link.responder, state->mtu, mirror_mark_size());
	if (reaches_more) {
		responder_restart(&port->link.responder);
		interest_forget_misses();
		upkeep_walk(&port->link);
	}
}

static port_t *open_port(const hn_link_t *state)
{
	port_t *port = calloc(1, sizeof(*port));
	if (port == NULL) {
		hn_timer_after(&retry, RETRY_TIME, on_retry);
		return NULL;
	}

	link_open(&port->link, state->name, send_query, send_response);
	port->ifindex = state->ifindex;
	port->channels[0] = (channel_t){ port, AF_INET };
	port->channels[1] = (channel_t){ port, AF_INET6 };
	return port;
}

static void close_port(port_t *port)
{
	for (size_t i = 0; i < HN_COUNT(port->channels); i++) {
		hn_io_close(port->channels[i].io);
	}
	link_close(&port->link);
	free(port);
}

static void close_ports_not_in(const hn_home_t *home)
{
	link_t *link, *next;
	cds_list_for_each_entry_safe (link, next, &links, sibling) {
		port_t *port = HN_OWNER(link, port_t, link);
		int index = (home != NULL) ? hn_home_link_named(home, link->name) : HN_NO_LINK;
		if (link->remote || link->relayed) {
			continue;
		} else if (index == HN_NO_LINK) {
			advertiser_leave(link);
			responder_leave(&link->responder);
			close_port(port);
		} else if (!home->links[index].running ||
		           home->links[index].ifindex != port->ifindex) {
			close_port(port);
		}
	}
}

void network_follow_home(void)
{
	const hn_home_t *home = hn_home();
	hn_timer_stop(&retry);
	close_ports_not_in(home);
	if (home == NULL) {
		return;
	}

	scope_follow_home();
	publish_domain(home->domain);
	for (unsigned i = 0; i < home->link_count; i++) {
		const hn_link_t *state = &home->links[i];
		if (!state->running || state->ifindex == 0) {
			continue;
		}
		port_t *port = HN_OWNER(link_named(state->name), port_t, link);
		if (port != NULL || (port = open_port(state)) != NULL) {
			update_port(port, state);
		}
	}
	relay_review();
	advertiser_follow_duties();
	advertiser_review_all();
}

bool network_can_send(const link_t *link, int family)
{
	return !link->remote && !link->relayed &&
	       can_send(&caa_container_of(link, const port_t, link)->channels[family == AF_INET6]);
}

void network_stop(void)
{
	hn_timer_stop(&retry);
	close_ports_not_in(NULL);
}

static json_t *channel_status(const channel_t *channel)
{
	if (channel->error != 0) {
		return json_string(strerror(channel->error));
	}
	return json_string(can_send(channel) ? hn_addr_text(&channel->source).text : "no address");
}

static json_t *mirrors_status(const mirrors_t *mirrors)
{
	json_t *all = json_array();
	for (size_t i = 0; i < MIRRORS_MAX; i++) {
		if (hn_now() < mirrors->until[i]) {
			json_array_append_new(all,
			                      json_string(hn_addr_text(&mirrors->addrs[i]).text));
		}
	}
	return all;
}

static json_t *port_status(const port_t *port)
{
	const cache_t *cache = &port->link.cache;
	int hosts = 0, instances = 0;
	hn_item_t *item;
	HN_MAP_FOREACH (item, &cache->nodes) {
		const node_t *node = HN_OWNER(item, node_t, item);
		hosts += node->stated && node->kind == SUBJECT_HOST;
		instances += node->stated && node->kind == SUBJECT_INSTANCE;
	}

	return json_pack("{s:s, s:o, s:o, s:i, s:i, s:i, s:i, s:b, s:i, s:o}", "name",
	                 port->link.name, "ipv4", channel_status(&port->channels[0]), "ipv6",
	                 channel_status(&port->channels[1]), "hosts", hosts, "instances", instances,
	                 "dormant", cache->quota.used.dormant, "records", cache->quota.used.records,
	                 "standing_by", port->link.stand.standing_by, "advertised",
	                 (int)port->link.responder.table.records.count, "mirrors",
	                 mirrors_status(&port->link.mirrors));
}

json_t *network_status(void)
{
	json_t *all = json_array();
	link_t *link;
	cds_list_for_each_entry (link, &links, sibling) {
		if (!link->remote && !link->relayed) {
			json_array_append_new(all, port_status(HN_OWNER(link, port_t, link)));
		}
	}
	return all;
}
