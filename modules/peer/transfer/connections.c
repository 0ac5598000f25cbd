// SPDX-License-Identifier: GPL-3.0-or-later

#include <netinet/in.h>
#include <stdio.h>
#include <unistd.h>

#include "common/net/tcp.h"
#include "modules/peer/transfer/channel.h"
#include "modules/peer/transfer/connections.h"
#include "modules/peer/transfer/notice.h"

#define BIND_RETRY (5 * HN_SECOND)

// Handshakes with addresses that are no neighbour's: at a time, and begun in a second.
#define STRANGERS_MAX  8
#define STRANGERS_RATE 20

// Handshakes with one neighbour's address.
#define HANDSHAKES_MAX 2

// Clients with the key that are no neighbours, or not yet.
#define GUESTS_MAX     HN_ROUTERS_MAX
#define GUEST_LIFETIME (60 * HN_SECOND)

// Either end dials, since only one may know that the connection is dead. The lesser ID goes first.
#define HEAD_START (HN_SECOND / 4)

// Two connections that are established within this time have crossed.
#define CROSSING HN_SECOND

#define REDIAL_MIN       (HN_SECOND / 20)
#define REDIAL_MAX       (HN_SECOND / 2)
#define REDIAL_HOPELESS  (10 * HN_SECOND)
#define FAILURES_MAX     60
#define LASTING_LIFETIME (5 * HN_SECOND)

typedef struct {
	neighbour_t neighbour; // With the ID 0, the place is free.
	notice_t notice;
	hn_timer_t redial;
	unsigned failures;
	const char *trouble;
} contact_t;

static struct {
	const hn_module_t *module;
	channel_setup_t setup;
	contact_t contacts[HN_ROUTERS_MAX];
	hn_tcp_port_t sockets;
	uint16_t port;
	int error;
	hn_timer_t bind_retry;
	hn_time_t strangers_since;
	unsigned strangers;
} self;

static CDS_LIST_HEAD(channels); // The oldest first.

#define CONTACT_FOREACH(contact) \
	for (contact_t *contact = self.contacts; contact < self.contacts + HN_ROUTERS_MAX; \
	     contact++)

static contact_t *contact_of(hn_router_id_t router)
{
	CONTACT_FOREACH (contact) {
		if (router != 0 && contact->neighbour.id == router) {
			return contact;
		}
	}
	return NULL;
}

static bool is_with(const channel_t *channel, hn_router_id_t router)
{
	// What a client calls itself counts only once it has shown the key.
	return channel->ended == NULL && channel->router == router &&
	       (channel->established || channel->dialed);
}

static channel_t *channel_with(hn_router_id_t router, bool established, const channel_t *except)
{
	channel_t *channel;
	cds_list_for_each_entry (channel, &channels, link) {
		if (is_with(channel, router) && channel->established == established &&
		    channel != except) {
			return channel;
		}
	}
	return NULL;
}

static void dial(hn_timer_t *redial);

static void plan_dial(contact_t *contact)
{
	hn_router_id_t router = contact->neighbour.id;
	if (contact->notice.port == 0 || hn_timer_running(&contact->redial) ||
	    channel_with(router, true, NULL) != NULL || channel_with(router, false, NULL) != NULL) {
		return;
	}
	hn_time_t delay = (contact->failures < FAILURES_MAX)
	                          ? MIN(contact->failures * REDIAL_MIN, REDIAL_MAX)
	                          : REDIAL_HOPELESS;
	hn_timer_after(&contact->redial, delay + (hn_router_self() > router ? HEAD_START : 0),
	               dial);
}

static void count_failure(contact_t *contact, const char *reason)
{
	contact->trouble = reason;
	if (contact->failures < FAILURES_MAX && ++contact->failures == FAILURES_MAX) {
		hn_log(self.module, LOG_WARNING,
		       "transfer, no connection to router %08x on TCP port %u (%s), will keep "
		       "trying",
		       contact->neighbour.id, contact->notice.port, reason);
	}
}

static void dial(hn_timer_t *redial)
{
	contact_t *contact = HN_OWNER(redial, contact_t, redial);
	channel_t *channel = channel_dial(&self.setup, contact->neighbour.id,
	                                  &contact->neighbour.address, contact->notice.port);
	if (channel != NULL) {
		cds_list_add_tail(&channel->link, &channels);
	} else {
		count_failure(contact, "no socket");
		plan_dial(contact);
	}
}

static void on_closed(channel_t *channel)
{
	cds_list_del(&channel->link);
	self.setup.replica->tallies[TALLY_HANDSHAKES_FAILED] +=
		channel->connected && !channel->established;
	contact_t *contact =
		(channel->established || channel->dialed) ? contact_of(channel->router) : NULL;
	if (contact == NULL || channel_with(channel->router, true, NULL) != NULL) {
		return;
	}

	if (channel->established && channel->since + LASTING_LIFETIME <= hn_now()) {
		contact->failures = 0;
	}
	count_failure(contact, channel->ended);
	plan_dial(contact);
	if (channel->established) {
		hn_log(self.module, LOG_DEBUG, "transfer, connection to router %08x ended (%s)",
		       channel->router, channel->ended);
		membership_doubt(channel->router);
	}
}

static bool is_guest(const channel_t *channel)
{
	return channel->established && channel->ended == NULL &&
	       contact_of(channel->router) == NULL;
}

static void on_established(channel_t *channel)
{
	self.setup.replica->tallies[TALLY_CONNECTIONS]++;
	hn_router_id_t router = channel->router;
	channel_t *other = (router != 0) ? channel_with(router, true, channel) : NULL;
	if (other != NULL) {
		// The newer one stays; of two that crossed, the one that the lesser ID dialed.
		bool yields = other->dialed != channel->dialed &&
		              other->since + CROSSING > hn_now() &&
		              other->dialed == (hn_router_self() < router);
		channel_close(yields ? channel : other, "replaced");
	}

	contact_t *contact = contact_of(router);
	if (contact != NULL) {
		hn_timer_stop(&contact->redial);
		return;
	}

	unsigned guests = 0;
	cds_list_for_each_entry (other, &channels, link) {
		guests += is_guest(other);
	}
	if (guests > GUESTS_MAX || router == hn_router_self()) {
		channel_close(channel, "not a neighbour");
	}
	channel_expire(channel, hn_now() + GUEST_LIFETIME);
}

static bool is_neighbours(const hn_addr_t *address)
{
	CONTACT_FOREACH (contact) {
		if (contact->neighbour.id != 0) {
			hn_addr_t known = hn_addr_of(&contact->neighbour.address);
			if (hn_addr_equal(address, &known)) {
				return true;
			}
		}
	}
	return false;
}

/*! \brief Makes room for a handshake at the cost of its own kind, so strangers keep nobody out. */
static bool admit(const hn_addr_t *client)
{
	bool is_known = is_neighbours(client);
	if (self.strangers_since + HN_SECOND <= hn_now()) {
		self.strangers_since = hn_now();
		self.strangers = 0;
	}
	if (!is_known && self.strangers++ >= STRANGERS_RATE) {
		return false;
	}

	unsigned count = 0;
	channel_t *channel;
	cds_list_for_each_entry_reverse (channel, &channels, link) {
		if (!channel->dialed && !channel->established &&
		    (is_known ? hn_addr_equal(client, &channel->address)
		              : !is_neighbours(&channel->address)) &&
		    ++count >= (is_known ? HANDSHAKES_MAX : STRANGERS_MAX)) {
			channel_close(channel, "too many handshakes");
		}
	}
	return true;
}

static void on_connection(void *context, int fd, unsigned events)
{
	struct sockaddr_storage address;
	int accepted = hn_tcp_accept(&self.sockets, fd, &address);
	if (accepted < 0) {
		return;
	}

	hn_addr_t client = hn_addr_of(&address);
	if (!admit(&client)) {
		close(accepted);
		return;
	}
	channel_t *channel = channel_accept(&self.setup, accepted, &client);
	if (channel != NULL) {
		cds_list_add_tail(&channel->link, &channels);
	}
}

static void close_sockets(void)
{
	hn_timer_stop(&self.bind_retry);
	hn_tcp_close(&self.sockets);
}

static void open_sockets(hn_timer_t *retry)
{
	int ret = hn_tcp_open(&self.sockets, self.port, on_connection);
	if (ret != KNOT_EOK) {
		hn_timer_after(retry, BIND_RETRY, open_sockets);
		if (ret != self.error) {
			hn_log(self.module, LOG_ERR,
			       "transfer, failed to listen on transfer-port %u (%s), will keep "
			       "trying",
			       self.port, knot_strerror(ret));
		}
	}
	self.error = ret;
}

static void close_all_with(hn_router_id_t router, const char *reason)
{
	channel_t *channel;
	cds_list_for_each_entry (channel, &channels, link) {
		if (is_with(channel, router)) {
			channel_close(channel, reason);
		}
	}
}

static void follow_neighbour(contact_t *contact, const neighbour_t *neighbour)
{
	notice_t notice = notice_of(hn_router_find(neighbour->id));
	hn_addr_t known = hn_addr_of(&contact->neighbour.address),
		  address = hn_addr_of(&neighbour->address);
	bool restarted = contact->notice.incarnation != 0 &&
	                 (uint32_t)notice.incarnation != (uint32_t)contact->notice.incarnation;
	bool moved = contact->neighbour.id != 0 && !hn_addr_equal(&address, &known);
	if (restarted || moved || notice.port != contact->notice.port) {
		contact->failures = 0;
		hn_timer_stop(&contact->redial);
	}
	contact->neighbour = *neighbour;
	contact->notice = notice;

	channel_t *channel = channel_with(neighbour->id, true, NULL);
	if (channel != NULL) {
		channel_expire(channel, HN_NEVER);
		if (restarted || moved) {
			talk_probe(&channel->talk);
		}
	}
	plan_dial(contact);
}

static void follow_neighbours(void)
{
	neighbour_t neighbours[HN_ROUTERS_MAX];
	size_t count = membership_neighbours(neighbours);
	CONTACT_FOREACH (contact) {
		bool stays = contact->neighbour.id == 0;
		for (size_t i = 0; i < count; i++) {
			stays |= neighbours[i].id == contact->neighbour.id;
		}
		if (!stays) {
			close_all_with(contact->neighbour.id, "no longer a neighbour");
			hn_timer_stop(&contact->redial);
			*contact = (contact_t){ 0 };
		}
	}

	for (size_t i = 0; i < count; i++) {
		contact_t *contact = contact_of(neighbours[i].id);
		CONTACT_FOREACH (vacant) {
			contact = (contact == NULL && vacant->neighbour.id == 0) ? vacant : contact;
		}
		if (contact != NULL) {
			follow_neighbour(contact, &neighbours[i]);
		}
	}
}

void connections_review(const hn_module_t *module, replica_t *replica, uint16_t port)
{
	if (self.setup.replica == NULL ||
	    gnutls_memcmp(self.setup.key, membership_transfer_key(), PEER_KEY_SIZE) != 0) {
		connections_stop();
		self.module = module;
		self.setup = (channel_setup_t){ .replica = replica,
			                        .established = on_established,
			                        .closed = on_closed };
		memcpy(self.setup.key, membership_transfer_key(), PEER_KEY_SIZE);
		self.error = channel_setup_init(&self.setup);
		if (self.error != KNOT_EOK) {
			hn_log(module, LOG_ERR, "transfer, failed to set up TLS 1.3");
			return;
		}
	}

	if (port != self.port) {
		close_sockets();
		self.port = port;
		self.error = KNOT_EOK;
		open_sockets(&self.bind_retry);
	}
	follow_neighbours();
}

void connections_stop(void)
{
	close_sockets();
	CONTACT_FOREACH (contact) {
		hn_timer_stop(&contact->redial);
	}
	channel_t *channel, *next;
	cds_list_for_each_entry_safe (channel, next, &channels, link) {
		channel_free(channel);
	}
	CDS_INIT_LIST_HEAD(&channels);
	channel_setup_deinit(&self.setup);
	memset(&self, 0, sizeof(self));
}

void connections_wake(talk_t *talk)
{
	channel_flush(HN_OWNER(talk, channel_t, talk));
}

void connections_hang_up(talk_t *talk, const char *reason)
{
	channel_close(HN_OWNER(talk, channel_t, talk), reason);
}

void connections_status(json_t *status)
{
	json_t *list = json_array();
	CONTACT_FOREACH (contact) {
		if (contact->neighbour.id != 0) {
			bool connected = channel_with(contact->neighbour.id, true, NULL) != NULL;
			json_array_append_new(list,
			                      json_pack("{so sb ss?}", "router",
			                                json_sprintf("%08x", contact->neighbour.id),
			                                "connected", connected, "error",
			                                connected ? NULL : contact->trouble));
		}
	}
	json_object_set_new(status, "connections", list);
	json_object_set_new(status, "error",
	                    (self.error != KNOT_EOK) ? json_string(knot_strerror(self.error))
	                                             : json_null());
}
