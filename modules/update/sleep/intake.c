// SPDX-License-Identifier: GPL-3.0-or-later

#include <errno.h>
#include <stdlib.h>

#include "common/base/loop.h"
#include "common/names/namespace.h"
#include "modules/update/sleep/intake.h"
#include "modules/update/sleep/judge.h"
#include "modules/update/sleep/saved.h"
#include "modules/update/sleep/share.h"
#include "modules/update/sleep/udp.h"
#include "modules/update/update.h"

#define MESSAGE_MAX      9000 // As for mDNS (RFC 6762 17).
#define MESSAGES_AT_ONCE 16   // Read before the loop gets on with other work.
#define REQUESTS_MAX     32
#define REPLIES_MAX      64 // For the messages of one request.
#define BIND_TRIES       8

// For the other messages of a registration to arrive, and for its addresses' holders to answer
// the kernel. Clients try again after a second.
#define GATHER_TIME 200
#define QUEUE_DELAY 10

#define LOG_PERIOD    (60 * HN_SECOND)
#define LOG_LINES_MAX 20

/*! \brief The messages that one host has sent in a row. */
typedef struct {
	struct cds_list_head link;
	hn_timer_t timer;
	udp_path_t path;
	deposit_t deposit;
	hn_time_t expires;
	const char *fault; // Of any part: a reply to one would confirm them all.
	bool abandoned;    // While it is being stored.
	size_t reply_count;
	struct {
		uint16_t id, port;
	} replies[REPLIES_MAX];
} request_t;

static hn_io_t *ipv4, *ipv6;
static uint16_t bound_port, wanted_port;
static uint32_t longest_lease;

static CDS_LIST_HEAD(requests);
static unsigned request_count;

// One at a time, so that each is judged against all that were granted before it.
static request_t *storing;

/*! \brief Clients take any reply for a yes, so the log is all that tells of a no. */
static void decline(const udp_path_t *path, const char *why)
{
	static hn_time_t period_end;
	static unsigned lines;
	if (hn_now() >= period_end) {
		period_end = hn_now() + LOG_PERIOD;
		lines = 0;
	}

	if (lines < LOG_LINES_MAX) {
		lines++;
		hn_log(&update_module, LOG_NOTICE, "sleep registration from %s declined, %s%s",
		       hn_addr_text(&path->remote).text, why,
		       (lines == LOG_LINES_MAX) ? "; no more are logged for up to a minute" : "");
	}
}

static void end_request(request_t *request)
{
	hn_timer_stop(&request->timer);
	cds_list_del(&request->link);
	request_count--;
	registration_clear(&request->deposit.registration);
	free(request);
}

static void refuse(request_t *request, const char *why)
{
	decline(&request->path, why);
	end_request(request);
}

static void grant(request_t *request, uint32_t lease)
{
	const hn_io_t *io = (request->path.remote.size == HN_IPV4_SIZE) ? ipv4 : ipv6;
	for (size_t i = 0; i < request->reply_count && io != NULL; i++) {
		uint8_t wire[REGISTRATION_FRAME_MAX];
		request->path.port = request->replies[i].port;
		hn_namespace_settle(); // What is acknowledged must be found.
		(void)udp_send(hn_io_fd(io), &request->path, wire,
		               registration_reply(request->replies[i].id, lease, wire));
	}
	end_request(request);
}

static void on_stored(void *context, int result);

static void store(request_t *request)
{
	int ret = saved_write(&request->deposit, request->expires, on_stored, NULL);
	if (ret == KNOT_EOK) {
		storing = request;
	} else {
		refuse(request, knot_strerror(ret));
	}
}

static void on_stored(void *context, int result)
{
	request_t *request = storing;
	storing = NULL;

	uint32_t lease = request->deposit.registration.lease;
	if (request->abandoned) {
		end_request(request);
	} else if (result != KNOT_EOK) {
		refuse(request, "it cannot be stored");
	} else if (saved_write_undone()) {
		store(request);
	} else if (lease > 0 && sleeper_put(&request->deposit, request->expires) != KNOT_EOK) {
		saved_erase(&request->deposit.station);
		refuse(request, "not enough memory");
	} else {
		grant(request, lease);
	}
}

static bool same_owner(const hn_owner_option_t *a, const hn_owner_option_t *b)
{
	return a->sequence == b->sequence && mac_equal(a->primary_mac, b->primary_mac) &&
	       mac_equal(a->wake_mac, b->wake_mac) && a->password_size == b->password_size &&
	       memcmp(a->password, b->password, a->password_size) == 0;
}

/*! \brief A host that has rebooted uses the same sequence number for other records. */
static bool continues(const registration_t *registration, const sleeper_t *sleeper)
{
	return sleeper != NULL &&
	       same_owner(&registration->owner, &sleeper->deposit.registration.owner) &&
	       vigil_in_grace(&sleeper->vigil, hn_now());
}

/*! \brief Does a registration that has inherited a sleeper's records change nothing? */
static bool repeats(const registration_t *registration, const sleeper_t *sleeper)
{
	const registration_t *held = &sleeper->deposit.registration;
	bool same = registration->id == held->id && registration->lease == held->lease &&
	            registration->count == held->count;
	for (record_t record = { 0 }; registration_next(registration, &record);) {
		uint16_t type = hn_rr_type(record.rr);
		if (same && (type == KNOT_RRTYPE_SRV || type == KNOT_RRTYPE_TXT)) {
			const hn_rr_t *rr = registration_find(held, record.name, type);
			same = rr != NULL && hn_rr_size(rr) == hn_rr_size(record.rr) &&
			       memcmp(rr, record.rr, hn_rr_size(rr)) == 0;
		}
	}
	return same && sleeper->expires >= hn_now() + HN_SECOND;
}

static void withdraw(request_t *request, sleeper_t *sleeper)
{
	if (sleeper == NULL) {
		share_end(&request->deposit.station, 0);
		grant(request, 0);
		return;
	}
	sleeper_release(sleeper, "it has ended its lease");
	store(request);
}

static void decide(hn_timer_t *timer)
{
	if (storing != NULL) {
		hn_timer_after(timer, QUEUE_DELAY, decide);
		return;
	}

	request_t *request = HN_OWNER(timer, request_t, timer);
	deposit_t *deposit = &request->deposit;
	registration_t *registration = &deposit->registration;
	const hn_home_t *home = hn_home();
	int link = (home != NULL) ? hn_home_link_of(home, request->path.ifindex) : HN_NO_LINK;
	const char *fault = (link != HN_NO_LINK) ? request->fault : "its link is gone";
	fault = (fault == NULL) ? judge_sender(home, link, deposit) : fault;

	sleeper_t *sleeper = sleeper_find(&deposit->station);
	if (fault == NULL && registration->lease == 0) {
		withdraw(request, sleeper);
		return;
	}

	bool continued = continues(registration, sleeper);
	if (fault == NULL && continued) {
		fault = registration_inherit(registration, &sleeper->deposit.registration);
	}
	fault = (fault == NULL) ? judge_records(home, link, deposit) : fault;

	registration->lease = MIN(registration->lease, longest_lease);
	request->expires = hn_now() + registration->lease * HN_SECOND;
	if (fault != NULL) {
		refuse(request, fault);
	} else if (continued && repeats(registration, sleeper)) {
		grant(request, (sleeper->expires - hn_now()) / HN_SECOND);
	} else {
		deposit->stamp = (hn_router_self() != 0) ? hn_logical_next() : 0;
		store(request);
	}
}

/*! \brief Makes the kernel find out who has the addresses, by the time they are judged. */
static void look_for_holders(const hn_home_t *home, int link, const deposit_t *deposit)
{
	hn_sleeper_t guarded;
	(void)deposit_guarded(deposit, &guarded);

	unsigned ifindex = home->links[link].ifindex;
	udp_look_for(ifindex, &deposit->source);
	for (size_t i = 0; i < guarded.address_count; i++) {
		const hn_addr_t *addr = &guarded.addresses[i];
		if (judge_is_on_link(home, link, addr) && !hn_addr_equal(addr, &deposit->source)) {
			udp_look_for(ifindex, addr);
		}
	}
}

static request_t *request_for(const udp_path_t *path)
{
	request_t *request;
	cds_list_for_each_entry (request, &requests, link) {
		if (request != storing && request->path.ifindex == path->ifindex &&
		    hn_addr_equal(&request->path.remote, &path->remote)) {
			return request;
		}
	}

	request = (request_count < REQUESTS_MAX) ? calloc(1, sizeof(*request)) : NULL;
	if (request != NULL) {
		request->path = *path;
		cds_list_add_tail(&request->link, &requests);
		request_count++;
		hn_timer_after(&request->timer, GATHER_TIME, decide);
	}
	return request;
}

/*! \brief Adds a message to its sender's request, taking its records unless there is a fault. */
static const char *gather(const udp_path_t *path, deposit_t *deposit, const hn_home_t *home,
                          int link)
{
	request_t *request = request_for(path);
	if (request == NULL) {
		return "too many senders are waiting";
	} else if (request->reply_count == REPLIES_MAX) {
		request->fault = "it has too many messages";
		return request->fault;
	}

	look_for_holders(home, link, deposit);

	registration_t *fresh = &deposit->registration, *gathered = &request->deposit.registration;
	if (!same_owner(&fresh->owner, &gathered->owner) ||
	    (fresh->lease == 0) != (gathered->lease == 0)) {
		request->reply_count = 0;
		request->fault = NULL;
	} else if (request->fault == NULL) {
		request->fault = registration_inherit(fresh, gathered);
	}

	registration_clear(gathered);
	request->deposit = *deposit;
	request->replies[request->reply_count].id = fresh->id;
	request->replies[request->reply_count++].port = path->port;
	*fresh = (registration_t){ 0 };
	return NULL;
}

static void take_message(const udp_path_t *path, const uint8_t *wire, size_t size)
{
	// What comes from outside is not even worth a line in the log.
	const hn_home_t *home = hn_home();
	int link = (home != NULL) ? hn_home_link_of(home, path->ifindex) : HN_NO_LINK;
	if (link == HN_NO_LINK || hn_addr_scope(&path->local) == HN_SCOPE_NONE) {
		return;
	}

	deposit_t deposit = { .source = path->remote };
	const char *fault = (size <= MESSAGE_MAX)
	                            ? registration_read(&deposit.registration, wire, size)
	                            : "the message is too long";
	fault = (fault == NULL) ? judge_sender(home, link, &deposit) : fault;
	if (fault == NULL) {
		fault = gather(path, &deposit, home, link);
	}
	if (fault != NULL) {
		decline(path, fault);
	}
	registration_clear(&deposit.registration);
}

static void on_readable(void *context, int fd, unsigned events)
{
	static uint8_t wire[MESSAGE_MAX];
	for (unsigned i = 0; i < MESSAGES_AT_ONCE; i++) {
		udp_path_t path;
		ssize_t size = udp_receive(fd, wire, sizeof(wire), &path);
		if (size < 0) {
			break;
		}
		take_message(&path, wire, size);
	}
}

static void abandon(request_t *request)
{
	if (request != storing) {
		end_request(request);
	} else if (!request->abandoned) {
		request->abandoned = true;
		saved_erase(&request->deposit.station);
	}
}

void intake_owner_heard(const hn_owner_option_t *option)
{
	request_t *request, *next;
	cds_list_for_each_entry_safe (request, next, &requests, link) {
		const registration_t *registration = &request->deposit.registration;
		if (registration->lease > 0 && registration->owner.sequence != option->sequence &&
		    mac_equal(registration->owner.primary_mac, option->primary_mac)) {
			abandon(request);
		}
	}
}

static void close_sockets(void)
{
	hn_io_close(ipv4);
	hn_io_close(ipv6);
	ipv4 = ipv6 = NULL;
	bound_port = 0;
}

static int open_socket(hn_io_t **io, int family, uint16_t *port)
{
	int fd = udp_listen(family, port);
	if (fd < 0) {
		return (fd == -EAFNOSUPPORT) ? KNOT_EOK : fd;
	}
	*io = hn_io_open(fd, HN_IO_READ, on_readable, NULL);
	return (*io != NULL) ? KNOT_EOK : KNOT_ENOMEM;
}

int intake_open(uint16_t port, uint32_t lease_max)
{
	longest_lease = lease_max;
	if (bound_port != 0 && port == wanted_port) {
		return KNOT_EOK;
	}
	wanted_port = port;

	// A port that is free for IPv4 may be in use for IPv6.
	int ret = -EADDRINUSE;
	for (unsigned i = 0; i < BIND_TRIES && ret == -EADDRINUSE; i++) {
		close_sockets();
		bound_port = port;
		ret = open_socket(&ipv4, AF_INET, &bound_port);
		ret = (ret == KNOT_EOK) ? open_socket(&ipv6, AF_INET6, &bound_port) : ret;
	}
	if (ret != KNOT_EOK) {
		close_sockets();
	}
	return ret;
}

void intake_close(bool store_stops)
{
	close_sockets();

	storing = store_stops ? NULL : storing;

	request_t *request, *next;
	cds_list_for_each_entry_safe (request, next, &requests, link) {
		abandon(request);
	}
}

uint16_t intake_port(void)
{
	return bound_port;
}
