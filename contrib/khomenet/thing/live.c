// SPDX-License-Identifier: GPL-3.0-or-later

#include "contrib/khomenet/thing/live.h"

#include <errno.h>
#include <netinet/icmp6.h>
#include <poll.h>
#include <signal.h>
#include <stdio.h>
#include <sys/signalfd.h>
#include <unistd.h>

#include "common/base/util.h"
#include "common/net/netlink.h"
#include "contrib/khomenet/thing/registration.h"
#include "contrib/khomenet/thing/responder.h"
#include "contrib/khomenet/thing/sockets.h"

#define NEVER ((hn_time_t)INT64_MAX)

/*! \brief poll() does not count the time of a suspend. */
#define NAP_MAX (10 * (hn_time_t)HN_SECOND)

// RFC 7559 2, RFC 8415 7.6
#define SOLICIT_PAUSE (4 * (hn_time_t)HN_SECOND)
#define RETRY_MAX     (3600 * (hn_time_t)HN_SECOND)

/*! \brief The port is held no longer, as the system's DHCPv6 client may want it. */
#define DHCP_PATIENCE (2 * (hn_time_t)HN_SECOND)

enum {
	SIGNALS,
	NOTICES,
	ICMP,
	DHCP,
	SOURCES
};

typedef struct {
	hn_time_t due, pause;
} retry_t;

/*! \brief All that is forgotten when the link goes down. */
typedef struct {
	place_t place;
	responder_t responder;
	retry_t solicit, ask;
	hn_time_t doubt_end, ask_start, listen_end, complain_at;
	uint32_t ask_id;
} visit_t;

typedef struct {
	const thing_options_t *options;
	struct pollfd sources[SOURCES];
	device_t device;
	interface_t interface; /*!< Its index is 0 while it is not up. */
	visit_t visit;
	identity_t identity;
	registration_t registration;
	bool stopped;
} thing_t;

static void back_off(retry_t *retry, hn_time_t first, hn_time_t longest, hn_time_t now)
{
	retry->pause = MIN(MAX(2 * retry->pause, first), longest);
	retry->due = now + retry->pause - random_up_to(retry->pause / 10);
}

/*! \brief Devices that hear one advertisement must not all ask at once (RFC 8415 18.2.6). */
static void plan_asking(visit_t *visit, hn_time_t earliest)
{
	visit->ask = (retry_t){ earliest + random_up_to(HN_SECOND) };
}

static void stop_listening(thing_t *thing)
{
	if (thing->sources[DHCP].fd >= 0) {
		close(thing->sources[DHCP].fd);
	}
	thing->sources[DHCP].fd = -1;
}

static void leave(thing_t *thing, hn_time_t now)
{
	stop_listening(thing);
	thing->visit = (visit_t){ .complain_at = now + PLACE_DOUBT };
	identity_update(&thing->identity, &thing->device, &thing->visit.place, now);
}

static outcome_t follow_link(thing_t *thing, hn_time_t now)
{
	bool down = notices_read(thing->sources[NOTICES].fd, &thing->identity);
	static interfaces_t interfaces;
	outcome_t outcome = interfaces_read(&interfaces);
	const interface_t *found = interfaces_find(&interfaces, thing->options->interface);
	thing->interface = (found != NULL) ? *found : (interface_t){ 0 };
	if (down || thing->interface.index != thing->identity.ifindex) {
		leave(thing, now);
		thing->identity.ifindex = thing->interface.index;
		if (found != NULL && !detects_duplicates(found->name)) {
			warning("duplicate address detection is off on %s, so clashes go unnoticed",
			        found->name);
		}
	}
	return outcome;
}

static hn_time_t solicit(thing_t *thing, hn_time_t now)
{
	retry_t *retry = &thing->visit.solicit;
	if (now >= retry->due) {
		const struct nd_router_solicit message = { .nd_rs_type = ND_ROUTER_SOLICIT };
		hn_addr_t routers = hn_addr_parse("ff02::2");
		if (icmp_send(thing->sources[ICMP].fd, thing->interface.index, &routers, &message,
		              sizeof(message))) {
			back_off(retry, SOLICIT_PAUSE, RETRY_MAX, now);
		} else {
			retry->due =
				now + HN_SECOND; // The link-local address is still being checked.
		}
	}
	return retry->due;
}

static hn_time_t ask_dhcp(thing_t *thing, hn_time_t now)
{
	visit_t *visit = &thing->visit;
	if (now >= visit->listen_end || now >= visit->ask.due) {
		stop_listening(thing);
	}
	if (!visit->place.has_dhcp) {
		return NEVER;
	}
	if (now >= visit->ask.due) {
		if (visit->ask.pause == 0) {
			visit->ask_id = random_up_to(1 << 24);
			visit->ask_start = now;
		}
		uint8_t request[DHCP_REQUEST_SIZE];
		place_write_request(request, visit->ask_id, now - visit->ask_start);
		thing->sources[DHCP].fd =
			dhcp_ask(thing->interface.index, request, sizeof(request));
		visit->listen_end = now + DHCP_PATIENCE;
		hn_time_t longest = visit->place.dhcp_retry_max;
		back_off(&visit->ask, HN_SECOND, (longest > 0) ? longest : RETRY_MAX, now);
	}
	return MIN(visit->ask.due, (thing->sources[DHCP].fd >= 0) ? visit->listen_end : NEVER);
}

static void hear_dhcp(thing_t *thing, hn_time_t now)
{
	uint8_t reply[PACKET_MAX];
	visit_t *visit = &thing->visit;
	ssize_t size = recv(thing->sources[DHCP].fd, reply, sizeof(reply), 0);
	hn_time_t due = place_take_reply(&visit->place, visit->ask_id, reply, MAX(size, 0), now);
	if (due != 0) {
		plan_asking(visit, due);
		stop_listening(thing);
	}
}

static void hear_advert(visit_t *visit, const packet_t *packet, hn_time_t now)
{
	if (!visit->place.has_dhcp) {
		plan_asking(visit, now); // In case this one sets the flag.
	}
	advert_result_t result =
		place_take_advert(&visit->place, &packet->source, packet->bytes, packet->size, now);
	if (result == ADVERT_STRANGE && now >= visit->doubt_end) {
		visit->doubt_end = now + PLACE_DOUBT;
		visit->solicit = (retry_t){ now };
		plan_asking(visit, now);
	} else if (result != ADVERT_INVALID && now >= visit->doubt_end &&
	           place_advert_ends_soliciting(packet->bytes)) {
		visit->solicit.due = NEVER;
	}
}

static void hear_icmp(thing_t *thing, hn_time_t now)
{
	static packet_t packet;
	if (!icmp_receive(thing->sources[ICMP].fd, &packet) ||
	    packet.ifindex != thing->interface.index) {
		return;
	}
	visit_t *visit = &thing->visit;
	bool local = hn_addr_scope(&packet.source) == HN_SCOPE_LINK;
	bool neighbour = packet.hop_limit == LINK_HOP_LIMIT;
	bool multicast = is_multicast(&packet.destination);
	question_t question = { .source = packet.source, .destination = packet.destination };
	hn_ni_reply_t reply;
	if (!hn_ni_read_query(&question.query, packet.bytes, packet.size)) {
		if (neighbour && local) {
			hear_advert(visit, &packet, now);
		}
	} else if (question.query.header.code == HN_NI_NAME_TAKEN) {
		if (neighbour && !multicast && place_believes(&visit->place, &packet.source)) {
			identity_name_taken(&thing->identity, question.query.subject.name);
		}
	} else if (local && // RFC 4620 8
	           responder_answer(&reply, &question, &thing->identity, &thing->interface)) {
		question.due = now + (multicast ? random_up_to(thing->options->delay + 1) : 0);
		responder_admit(&visit->responder, &question, now);
	}
}

/*! \brief A reply is made only now, so that it has no name that was lost during the wait. */
static hn_time_t send_replies(thing_t *thing, hn_time_t now)
{
	hn_time_t next = NEVER;
	question_t question;
	while (responder_take(&thing->visit.responder, &question, now, &next)) {
		hn_ni_reply_t reply;
		uint8_t bytes[HN_NI_SIZE_MAX];
		if (responder_answer(&reply, &question, &thing->identity, &thing->interface)) {
			icmp_send(thing->sources[ICMP].fd, thing->interface.index, &question.source,
			          bytes, hn_ni_write_reply(bytes, &reply));
		}
	}
	return next;
}

static void hear_signal(thing_t *thing)
{
	struct signalfd_siginfo info;
	if (read(thing->sources[SIGNALS].fd, &info, sizeof(info)) != sizeof(info)) {
		return;
	}
	if (info.ssi_signo != SIGHUP) {
		thing->stopped |= info.ssi_signo != SIGCHLD;
	} else if (device_read(&thing->device, thing->options->device_path) == DONE) {
		identity_recall(&thing->identity, &thing->device);
	} else {
		warning("going on with the device file as it was");
	}
}

static void explain_wait(thing_t *thing, hn_time_t now)
{
	if (now < thing->visit.complain_at) {
		return;
	}
	thing->visit.complain_at = NEVER;
	if (thing->identity.count == 0) {
		warning("no name yet: %s %s", thing->options->interface,
		        (thing->interface.index == 0) ? "is not up"
		        : (thing->identity.site_count == 0)
		                ? "has no search domain from a router or DHCPv6"
		                : "has no /64 prefix for autoconfiguration");
	}
}

static outcome_t step(thing_t *thing)
{
	hn_time_t now = hn_boot_clock();
	hn_time_t next = place_expire(&thing->visit.place, now, now + NAP_MAX);
	outcome_t outcome =
		identity_update(&thing->identity, &thing->device, &thing->visit.place, now);
	if (outcome != DONE) {
		return outcome;
	}
	registration_update(&thing->registration, &thing->device, &thing->identity,
	                    &thing->visit.place, now);
	explain_wait(thing, now);
	if (thing->interface.index != 0) {
		hn_time_t dues[] = { solicit(thing, now), ask_dhcp(thing, now),
			             send_replies(thing, now) };
		for (size_t i = 0; i < HN_COUNT(dues); i++) {
			next = MIN(next, dues[i]);
		}
	}

	if (poll(thing->sources, SOURCES, (next > now) ? (int)(next - now) : 0) < 0) {
		return (errno == EINTR) ? DONE : fail(FAILED, "cannot wait (%s)", strerror(errno));
	}
	now = hn_boot_clock();
	if (thing->sources[SIGNALS].revents != 0) {
		hear_signal(thing);
	} else if (thing->sources[NOTICES].revents != 0) {
		return follow_link(thing, now);
	} else if (thing->sources[DHCP].revents != 0) {
		hear_dhcp(thing, now);
	} else if (thing->sources[ICMP].revents != 0) {
		hear_icmp(thing, now);
	}
	return DONE;
}

static outcome_t open_sources(thing_t *thing)
{
	int icmp = icmp_open();
	if (icmp < 0) {
		return fail(FAILED,
		            "cannot open an ICMPv6 socket (%s); it takes root or CAP_NET_RAW",
		            strerror(errno));
	}
	sigset_t signals;
	sigemptyset(&signals);
	sigaddset(&signals, SIGTERM);
	sigaddset(&signals, SIGINT);
	sigaddset(&signals, SIGHUP);
	sigaddset(&signals, SIGCHLD);
	sigprocmask(SIG_BLOCK, &signals, NULL);
	signal(SIGCHLD, SIG_DFL);
	signal(SIGPIPE, SIG_IGN); // The names outlast a reader of the messages.

	int notices = hn_netlink_subscribe(RTMGRP_LINK | RTMGRP_IPV6_IFADDR | RTMGRP_IPV4_IFADDR);
	thing->sources[ICMP] = (struct pollfd){ icmp, POLLIN };
	thing->sources[SIGNALS] = (struct pollfd){ signalfd(-1, &signals, SFD_CLOEXEC), POLLIN };
	thing->sources[NOTICES] = (struct pollfd){ notices, POLLIN };
	thing->sources[DHCP] = (struct pollfd){ -1, POLLIN };
	return (notices >= 0 && thing->sources[SIGNALS].fd >= 0)
	               ? DONE
	               : fail(FAILED, "cannot wait for events (%s)", strerror(errno));
}

outcome_t thing_live(const thing_options_t *options)
{
	static thing_t thing;
	thing.options = options;
	thing.identity.state_path = options->state_path;
	thing.identity.groups = thing.identity.ifindex = -1;
	thing.registration.interface = options->interface;
	thing.registration.key_path = options->key_path;

	outcome_t outcome = device_read(&thing.device, options->device_path);
	if (outcome == DONE) {
		outcome = open_sources(&thing);
	}
	if (outcome != DONE) {
		return outcome;
	}
	identity_recall(&thing.identity, &thing.device);
	outcome = follow_link(&thing, hn_boot_clock());
	while (outcome == DONE && !thing.stopped) {
		outcome = step(&thing);
	}
	registration_end(&thing.registration);
	leave(&thing, hn_boot_clock());
	return outcome;
}
