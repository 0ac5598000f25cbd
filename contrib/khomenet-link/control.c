// SPDX-License-Identifier: GPL-3.0-or-later

#include <endian.h>
#include <err.h>
#include <errno.h>
#include <poll.h>
#include <unistd.h>

#include "common/base/clock.h"
#include "contrib/khomenet-link/announce.h"
#include "contrib/khomenet-link/control.h"
#include "contrib/khomenet-link/inquiry.h"
#include "contrib/khomenet-link/proxy.h"

#define BACKLOG          16
#define MESSAGES_AT_ONCE 64
#define REFUSAL_INTERVAL (60 * HN_SECOND) // Between complaints: any user can connect.

typedef union {
	hn_helper_message_t fixed;
	uint8_t wire[HN_HELPER_ANNOUNCE_MAX + 1]; // One more, so that excess shows.
} packet_t;

static uid_t trusted_user;
static int connection = -1;

int control_open(uid_t user)
{
	trusted_user = user;
	struct sockaddr_un address;
	socklen_t size = hn_helper_address(&address);
	int fd = socket(AF_UNIX, SOCK_SEQPACKET | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
	if (fd >= 0 &&
	    (bind(fd, (struct sockaddr *)&address, size) != 0 || listen(fd, BACKLOG) != 0)) {
		close(fd);
		return -1;
	}
	return fd;
}

int control_connection(void)
{
	return connection;
}

static void turn_away(int fd, uid_t user, const char *reason)
{
	static hn_time_t next_complaint;
	if (hn_clock() >= next_complaint) {
		warnx("turning away user %u: %s", (unsigned)user, reason);
		next_complaint = hn_clock() + REFUSAL_INTERVAL;
	}
	close(fd);
}

bool control_accept(int listener)
{
	int fd = accept4(listener, NULL, NULL, SOCK_NONBLOCK | SOCK_CLOEXEC);
	if (fd < 0) {
		return errno == EAGAIN || errno == ECONNABORTED;
	}
	struct ucred peer = { .uid = (uid_t)-1 };
	socklen_t size = sizeof(peer);
	if (getsockopt(fd, SOL_SOCKET, SO_PEERCRED, &peer, &size) != 0 ||
	    (peer.uid != 0 && peer.uid != trusted_user)) {
		turn_away(fd, peer.uid, "neither root nor the user given by --user");
	} else if (connection >= 0) {
		turn_away(fd, peer.uid, "another server is connected");
	} else {
		warnx("knotd has connected");
		connection = fd;
		control_send_links();
	}
	return true;
}

void control_hang_up(hn_time_t now)
{
	if (connection >= 0) {
		close(connection);
		connection = -1;
		proxy_release_all(now);
		announce_withdraw_all(now);
		inquiry_end_all();
	}
}

void control_send_links(void)
{
	hn_helper_message_t message = { HN_HELPER_VERSION, HN_HELPER_LINKS };
	size_t count = 0;
	const link_t *link;
	for (size_t i = 0; (link = proxy_link(i)) != NULL; i++) {
		if (link->port.index != 0) {
			memcpy(message.links[count++], link->name, strlen(link->name));
		}
	}

	// knotd must not miss this. If it has no room, it learns by connecting again.
	size_t size = HN_HELPER_HEADER_SIZE + count * IF_NAMESIZE;
	if (connection >= 0 && send(connection, &message, size, MSG_NOSIGNAL) < 0) {
		shutdown(connection, SHUT_RDWR);
	}
}

void control_send_event(uint32_t id, hn_guard_event_t event, const hn_addr_t *from, uint16_t port)
{
	// One that finds no room is dropped: whatever caused it will happen again.
	hn_helper_message_t message = { HN_HELPER_VERSION, HN_HELPER_EVENT,
		                        .event = { id, event, *from, htons(port) } };
	(void)send(connection, &message, HN_HELPER_SIZE(event), MSG_NOSIGNAL);
}

bool control_has_room(void)
{
	return poll(&(struct pollfd){ connection, POLLOUT }, 1, 0) == 1;
}

void control_send_heard(const hn_station_t *host, uint8_t hop_limit, const uint8_t *reply,
                        size_t size)
{
	hn_helper_message_t message = { HN_HELPER_VERSION, HN_HELPER_HEARD,
		                        .info = { .addr = host->addr, .hop_limit = hop_limit } };
	memcpy(message.info.link, host->link, strlen(host->link));
	memcpy(message.info.mac, host->mac, HN_MAC_SIZE);
	memcpy(message.info.message, reply, size);
	(void)send(connection, &message, HN_HELPER_INFO_SIZE + size, MSG_NOSIGNAL);
}

/*! \brief Like those that follow, returns false for a message that is malformed. */
static bool take_guard(const hn_helper_message_t *message, hn_time_t now)
{
	hn_sleeper_t sleeper = { .link = message->guard.link,
		                 .address_count = message->guard.address_count,
		                 .port_count = message->guard.port_count };
	if (sleeper.link[IF_NAMESIZE - 1] != '\0' ||
	    sleeper.address_count > HN_GUARD_ADDRESSES_MAX ||
	    sleeper.port_count > HN_GUARD_PORTS_MAX) {
		return false;
	}
	for (size_t i = 0; i < sleeper.address_count; i++) {
		const hn_addr_t *addr = &message->guard.addresses[i];
		sleeper.addresses[i] = hn_addr(addr->bytes, addr->size);
		if (sleeper.addresses[i].size == 0) {
			return false;
		}
	}
	for (size_t i = 0; i < sleeper.port_count; i++) {
		sleeper.tcp_ports[i] = ntohs(message->guard.tcp_ports[i]);
	}
	mac_t mac;
	memcpy(&mac, message->guard.mac, HN_MAC_SIZE);
	memcpy(sleeper.mac, &mac, HN_MAC_SIZE);

	const char *refusal = mac_is_unicast(&mac) ? proxy_guard(message->guard.id, &sleeper, now)
	                                           : "its MAC is not that of a host";
	if (refusal != NULL) {
		warnx("refusing a guard: %s", refusal);
	}
	return true;
}

static bool take_wake(const hn_helper_message_t *message)
{
	if (message->wake.link[IF_NAMESIZE - 1] != '\0' ||
	    message->wake.password_size > HN_HELPER_PASSWORD_MAX) {
		return false;
	}
	mac_t mac;
	memcpy(&mac, message->wake.mac, HN_MAC_SIZE);

	const link_t *link = proxy_find_link(message->wake.link);
	if (link == NULL || link->port.index == 0) {
		warnx("refusing to wake a host: its link is not served");
	} else if (!mac_is_unicast(&mac)) {
		warnx("refusing to wake a host: its MAC is not that of a host");
	} else {
		link_wake(link, &mac, message->wake.password, message->wake.password_size);
	}
	return true;
}

static bool take_announcement(const uint8_t *wire, size_t size, hn_time_t now)
{
	char link[IF_NAMESIZE];
	hn_announcement_t announcement;
	if (!hn_announcement_read(link, &announcement, wire, size)) {
		return false;
	}
	const char *refusal = announce_set(link, &announcement, now);
	if (refusal != NULL) {
		warnx("refusing an announcement: %s", refusal);
	}
	return true;
}

static bool take_query(const hn_helper_message_t *message, size_t size)
{
	hn_ni_query_t query;
	if (size < HN_HELPER_INFO_SIZE || size > HN_HELPER_SIZE(info) ||
	    message->info.link[IF_NAMESIZE - 1] != '\0' ||
	    !hn_ni_read_query(&query, message->info.message, size - HN_HELPER_INFO_SIZE)) {
		return false;
	}
	hn_station_t host = { message->info.link,
		              .addr = hn_addr(message->info.addr.bytes, message->info.addr.size) };
	memcpy(host.mac, message->info.mac, HN_MAC_SIZE);

	const char *refusal = inquiry_ask(&host, &query);
	if (refusal != NULL) {
		warnx("refusing a query: %s", refusal);
	}
	return true;
}

bool control_take(const uint8_t *wire, size_t size, hn_time_t now)
{
	const hn_helper_message_t *message = (const hn_helper_message_t *)wire;
	if (size < HN_HELPER_HEADER_SIZE || message->version != HN_HELPER_VERSION) {
		return false;
	}
	switch (message->type) {
	case HN_HELPER_GUARD:
		return size == HN_HELPER_SIZE(guard) && take_guard(message, now);
	case HN_HELPER_WAKE:
		return size == HN_HELPER_SIZE(wake) && take_wake(message);
	case HN_HELPER_ANNOUNCE:
		return take_announcement(wire, size, now);
	case HN_HELPER_ASK:
		return take_query(message, size);
	case HN_HELPER_IGNORE:
		if (size != HN_HELPER_SIZE(ignore) ||
		    message->ignore.link[IF_NAMESIZE - 1] != '\0') {
			return false;
		}
		inquiry_end(message->ignore.link);
		return true;
	case HN_HELPER_RECOVERY:
		if (size != HN_HELPER_SIZE(recovery)) {
			return false;
		}
		announce_recovery(be64toh(message->recovery), now);
		return true;
	case HN_HELPER_RELEASE:
		if (size != HN_HELPER_SIZE(release)) {
			return false;
		}
		proxy_release(message->release.id, now);
		return true;
	default:
		return true;
	}
}

void control_receive(hn_time_t now)
{
	for (int i = 0; i < MESSAGES_AT_ONCE && connection >= 0; i++) {
		packet_t packet;
		ssize_t size = recv(connection, &packet, sizeof(packet), 0);
		if (size < 0 && errno == EAGAIN) {
			return;
		}
		if (size <= 0) {
			warnx("knotd has gone");
			control_hang_up(now);
		} else if (!control_take(packet.wire, size, now)) {
			warnx("hanging up: a message is not of protocol version %d",
			      HN_HELPER_VERSION);
			control_hang_up(now);
		}
	}
}
