// SPDX-License-Identifier: GPL-3.0-or-later

#include <endian.h>
#include <errno.h>
#include <libknot/errcode.h>
#include <stdlib.h>
#include <unistd.h>

#include "common/base/loop.h"
#include "common/base/timer.h"
#include "common/base/util.h"
#include "common/net/helper_trust.h"
#include "common/net/helper_wire.h"

#define RETRY_INTERVAL HN_SECOND

// A helper that takes longer than this to come is hardly installed, so the loop may rest.
#define EAGER_TRIES   30
#define LAZY_INTERVAL (10 * HN_SECOND)

struct hn_guard {
	struct cds_list_head link;
	hn_guard_f notify;
	void *context;
	bool sent; // The present helper has it.
	hn_helper_message_t request;
};

/*! \brief An announcement. An empty one is kept until the helper has heard of it. */
typedef struct {
	struct cds_list_head link;
	char name[IF_NAMESIZE];
	bool sent, empty;
	size_t size;
	uint8_t wire[HN_HELPER_ANNOUNCE_MAX];
} notice_t;

static CDS_LIST_HEAD(notices);
static CDS_LIST_HEAD(guards);
static CDS_LIST_HEAD(removed); // Those whose end the helper has yet to hear of.

static struct {
	unsigned users;
	hn_io_t *io;
	hn_timer_t retry;
	unsigned tries; // In vain, since the last connection.
	const char *trouble;
	const hn_inquirer_t *inquirer;
	size_t guard_count, link_count;
	uint32_t last_id;
	hn_recovery_t recovery, recovery_sent;
	char links[HN_HELPER_LINKS_MAX][IF_NAMESIZE];
} helper;

static void try_connecting(hn_timer_t *timer);

static void mark_notice(notice_t *notice, bool sent)
{
	notice->sent = sent;
	if (notice->empty && (sent || helper.io == NULL)) {
		cds_list_del(&notice->link);
		free(notice);
	}
}

static void set_links(size_t count)
{
	helper.link_count = count;
	if (helper.inquirer != NULL) {
		helper.inquirer->links_changed();
	}
}

static void disconnect(void)
{
	hn_io_close(helper.io);
	helper.io = NULL;
	helper.tries = 0;
	helper.recovery_sent = 0;
	set_links(0);

	hn_guard_t *guard, *next;
	cds_list_for_each_entry_safe (guard, next, &removed, link) {
		free(guard);
	}
	CDS_INIT_LIST_HEAD(&removed);
	cds_list_for_each_entry (guard, &guards, link) {
		guard->sent = false;
	}
	notice_t *notice, *next_notice;
	cds_list_for_each_entry_safe (notice, next_notice, &notices, link) {
		mark_notice(notice, false);
	}
	hn_timer_after(&helper.retry, RETRY_INTERVAL, try_connecting);
}

/*! \brief A broken connection is left for the reader to find. */
static bool transmit(const void *message, size_t size)
{
	return send(hn_io_fd(helper.io), message, size, MSG_NOSIGNAL) >= 0;
}

/*! \brief Returns false if the socket is full. Ends go first, as they make room. */
static bool send_changes(void)
{
	hn_guard_t *guard, *next;
	cds_list_for_each_entry_safe (guard, next, &removed, link) {
		hn_helper_message_t message = { HN_HELPER_VERSION, HN_HELPER_RELEASE,
			                        .release = { guard->request.guard.id } };
		if (!transmit(&message, HN_HELPER_SIZE(release))) {
			return false;
		}
		cds_list_del(&guard->link);
		free(guard);
	}
	cds_list_for_each_entry (guard, &guards, link) {
		if (!guard->sent && !transmit(&guard->request, HN_HELPER_SIZE(guard))) {
			return false;
		}
		guard->sent = true;
	}
	return true;
}

static bool send_notices(void)
{
	notice_t *notice, *next;
	cds_list_for_each_entry_safe (notice, next, &notices, link) {
		if (!notice->sent && !transmit(notice->wire, notice->size)) {
			return false;
		}
		mark_notice(notice, true);
	}
	return true;
}

static bool send_recovery(void)
{
	hn_helper_message_t message = { HN_HELPER_VERSION, HN_HELPER_RECOVERY,
		                        .recovery = htobe64(helper.recovery) };
	if (helper.recovery != helper.recovery_sent &&
	    !transmit(&message, HN_HELPER_SIZE(recovery))) {
		return false;
	}
	helper.recovery_sent = helper.recovery;
	return true;
}

static void flush(void)
{
	if (helper.io != NULL) {
		bool done = send_changes() && send_notices() && send_recovery();
		hn_io_want(helper.io, HN_IO_READ | (done ? 0 : HN_IO_WRITE));
	}
}

static void deliver(const hn_helper_message_t *message)
{
	hn_guard_t *guard;
	cds_list_for_each_entry (guard, &guards, link) {
		if (guard->request.guard.id == message->event.id) {
			hn_addr_t from =
				hn_addr(message->event.from.bytes, message->event.from.size);
			guard->notify(guard->context, message->event.event, &from,
			              ntohs(message->event.port));
			return;
		}
	}
}

static bool take_heard(const hn_helper_message_t *message, size_t size)
{
	if (size < HN_HELPER_INFO_SIZE || message->info.link[IF_NAMESIZE - 1] != '\0') {
		return false;
	}
	hn_station_t host = { message->info.link,
		              .addr = hn_addr(message->info.addr.bytes, HN_IPV6_SIZE) };
	memcpy(host.mac, message->info.mac, HN_MAC_SIZE);
	if (helper.inquirer != NULL && size == HN_HELPER_INFO_SIZE) {
		helper.inquirer->appeared(&host);
	} else if (helper.inquirer != NULL) {
		helper.inquirer->replied(&host, message->info.hop_limit, message->info.message,
		                         size - HN_HELPER_INFO_SIZE);
	}
	return true;
}

bool hn_helper_take(const hn_helper_message_t *message, size_t size)
{
	if (size < HN_HELPER_HEADER_SIZE || message->version != HN_HELPER_VERSION) {
		return false;
	}

	size_t body_size = size - HN_HELPER_HEADER_SIZE;
	switch (message->type) {
	case HN_HELPER_LINKS:
		if (body_size % IF_NAMESIZE != 0 || body_size > sizeof(helper.links)) {
			return false;
		}
		memcpy(helper.links, message->links, body_size);
		helper.trouble = NULL;
		set_links(body_size / IF_NAMESIZE);
		return true;
	case HN_HELPER_HEARD:
		return take_heard(message, size);
	case HN_HELPER_EVENT:
		if (size != HN_HELPER_SIZE(event)) {
			return false;
		}
		if (message->event.event <= HN_GUARD_ACTIVE) {
			deliver(message);
		}
		return true;
	default:
		return true;
	}
}

static void on_ready(void *context, int fd, unsigned events)
{
	if (events & HN_IO_WRITE) {
		flush();
	}

	hn_helper_message_t message;
	ssize_t size = recv(fd, &message, sizeof(message), 0);
	if (size < 0 && (errno == EAGAIN || errno == EINTR)) {
		return;
	}
	if (size <= 0) {
		// A helper that wants us begins by naming its links.
		helper.trouble =
			(helper.trouble == NULL) ? "has stopped" : "turns this server away";
		disconnect();
	} else if (!hn_helper_take(&message, size)) {
		helper.trouble = "speaks another version of the protocol";
		disconnect();
	}
}

static void try_connecting(hn_timer_t *timer)
{
	struct sockaddr_un address;
	socklen_t size = hn_helper_address(&address);
	int fd = socket(AF_UNIX, SOCK_SEQPACKET | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
	if (fd < 0 || connect(fd, (struct sockaddr *)&address, size) != 0) {
		helper.trouble = "is not running";
	} else if (!hn_helper_trusted(fd)) {
		helper.trouble = "is not trusted: an unprivileged user holds its socket";
	} else {
		helper.trouble = (helper.trouble != NULL) ? helper.trouble : "has not answered yet";
		helper.io = hn_io_open(fd, HN_IO_READ | HN_IO_WRITE, on_ready, NULL);
		fd = -1;
	}

	if (fd >= 0) {
		close(fd);
	}
	if (helper.io == NULL) {
		helper.tries = MIN(helper.tries + 1, EAGER_TRIES);
		hn_timer_after(&helper.retry,
		               (helper.tries < EAGER_TRIES) ? RETRY_INTERVAL : LAZY_INTERVAL,
		               try_connecting);
	}
}

void hn_helper_open(void)
{
	if (helper.users++ == 0) {
		try_connecting(NULL);
	}
}

void hn_helper_close(void)
{
	if (helper.users > 0 && --helper.users == 0) {
		disconnect();
		hn_timer_stop(&helper.retry);
		helper.trouble = NULL;
	}
}

const char *hn_helper_trouble(void)
{
	return helper.trouble;
}

bool hn_helper_serves(const char *link)
{
	for (size_t i = 0; i < helper.link_count && strlen(link) < IF_NAMESIZE; i++) {
		if (strncmp(helper.links[i], link, IF_NAMESIZE) == 0) {
			return true;
		}
	}
	return false;
}

int hn_guard_add(hn_guard_t **guard, const hn_sleeper_t *sleeper, hn_guard_f notify, void *context)
{
	if (helper.guard_count == HN_GUARDS_MAX || strlen(sleeper->link) >= IF_NAMESIZE ||
	    sleeper->address_count > HN_GUARD_ADDRESSES_MAX ||
	    sleeper->port_count > HN_GUARD_PORTS_MAX) {
		return KNOT_ELIMIT;
	}
	hn_guard_t *added = calloc(1, sizeof(*added));
	if (added == NULL) {
		return KNOT_ENOMEM;
	}
	added->notify = notify;
	added->context = context;

	hn_helper_message_t *request = &added->request;
	request->version = HN_HELPER_VERSION;
	request->type = HN_HELPER_GUARD;
	request->guard.id = htonl(++helper.last_id);
	memcpy(request->guard.link, sleeper->link, strlen(sleeper->link));
	memcpy(request->guard.mac, sleeper->mac, HN_MAC_SIZE);
	request->guard.address_count = sleeper->address_count;
	memcpy(request->guard.addresses, sleeper->addresses,
	       sleeper->address_count * sizeof(hn_addr_t));
	request->guard.port_count = sleeper->port_count;
	for (size_t i = 0; i < sleeper->port_count; i++) {
		request->guard.tcp_ports[i] = htons(sleeper->tcp_ports[i]);
	}

	cds_list_add_tail(&added->link, &guards);
	helper.guard_count++;
	flush();
	*guard = added;
	return KNOT_EOK;
}

void hn_guard_remove(hn_guard_t *guard)
{
	if (guard == NULL) {
		return;
	}
	cds_list_del(&guard->link);
	helper.guard_count--;
	if (guard->sent) {
		cds_list_add_tail(&guard->link, &removed);
		flush();
	} else {
		free(guard);
	}
}

bool hn_helper_wake(const char *link, const uint8_t mac[HN_MAC_SIZE], const uint8_t *password,
                    size_t password_size)
{
	if (!hn_helper_serves(link) || password_size > HN_HELPER_PASSWORD_MAX) {
		return false;
	}

	hn_helper_message_t message = { HN_HELPER_VERSION, HN_HELPER_WAKE,
		                        .wake = { .password_size = password_size } };
	memcpy(message.wake.link, link, strlen(link));
	memcpy(message.wake.mac, mac, HN_MAC_SIZE);
	if (password_size > 0) {
		memcpy(message.wake.password, password, password_size);
	}
	return transmit(&message, HN_HELPER_SIZE(wake));
}

void hn_helper_signal_recovery(hn_recovery_t recovery)
{
	helper.recovery = recovery;
	flush();
}

void hn_helper_inquire(const hn_inquirer_t *inquirer)
{
	helper.inquirer = inquirer;
}

bool hn_helper_ask(const hn_station_t *host, const hn_ni_query_t *query)
{
	hn_helper_message_t message = { HN_HELPER_VERSION, HN_HELPER_ASK,
		                        .info = { .addr = host->addr } };
	size_t size = hn_ni_write_query(message.info.message, query);
	if (size == 0 || !hn_helper_serves(host->link)) {
		return false;
	}
	memcpy(message.info.link, host->link, strlen(host->link));
	memcpy(message.info.mac, host->mac, HN_MAC_SIZE);
	return transmit(&message, HN_HELPER_INFO_SIZE + size);
}

void hn_helper_stop_asking(const char *link)
{
	if (hn_helper_serves(link)) {
		hn_helper_message_t message = { HN_HELPER_VERSION, HN_HELPER_IGNORE };
		memcpy(message.ignore.link, link, strlen(link));
		(void)transmit(&message, HN_HELPER_SIZE(ignore));
	}
}

static notice_t *find_notice(const char *link)
{
	notice_t *notice;
	cds_list_for_each_entry (notice, &notices, link) {
		if (strcmp(notice->name, link) == 0) {
			return notice;
		}
	}
	return NULL;
}

int hn_helper_announce(const char *link, const hn_announcement_t *announcement)
{
	if (strlen(link) >= IF_NAMESIZE) {
		return KNOT_ELIMIT;
	}
	notice_t *notice = find_notice(link);
	if (notice == NULL) {
		if (announcement->count == 0) {
			return KNOT_EOK;
		}
		notice = calloc(1, sizeof(*notice));
		if (notice == NULL) {
			return KNOT_ENOMEM;
		}
		memcpy(notice->name, link, strlen(link));
		cds_list_add_tail(&notice->link, &notices);
	}

	uint8_t wire[HN_HELPER_ANNOUNCE_MAX];
	size_t size = hn_announcement_write(link, announcement, wire);
	if (size != notice->size || memcmp(wire, notice->wire, size) != 0) {
		memcpy(notice->wire, wire, size);
		notice->size = size;
		notice->empty = (announcement->count == 0);
		mark_notice(notice, false);
		flush();
	}
	return KNOT_EOK;
}
