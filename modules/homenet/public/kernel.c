// SPDX-License-Identifier: GPL-3.0-or-later

#include <errno.h>
#include <linux/neighbour.h>
#include <unistd.h>

#include "common/base/loop.h"
#include "common/net/netlink.h"
#include "modules/homenet/public/kernel.h"

#define NOTICE_SIZE      8192
#define NOTICES_PER_WAKE 64

#define ANSWERED (NUD_REACHABLE | NUD_STALE | NUD_DELAY | NUD_PROBE | NUD_PERMANENT)

typedef struct {
	void (*sighted)(const sighting_t *sighting);
} reader_t;

static hn_io_t *notices;
static const kernel_listener_t *listener;

static int read_neighbour(const struct nlmsghdr *message, void *context)
{
	const struct ndmsg *info = mnl_nlmsg_get_payload(message);
	sighting_t sighting = {
		.ifindex = info->ndm_ifindex,
		.addr = hn_netlink_addr(message, sizeof(*info), NDA_DST),
		.forgotten = message->nlmsg_type == RTM_DELNEIGH,
	};
	sighting.failed = !sighting.forgotten && (info->ndm_state & NUD_FAILED) != 0;

	const struct nlattr *mac =
		hn_netlink_attribute(message, sizeof(*info), NDA_LLADDR, HN_MAC_SIZE);
	if (!sighting.forgotten && (info->ndm_state & ANSWERED) != 0 && mac != NULL &&
	    mnl_attr_get_payload_len(mac) == HN_MAC_SIZE) {
		memcpy(sighting.mac, mnl_attr_get_payload(mac), HN_MAC_SIZE);
	}
	if (sighting.addr.size > 0 && (info->ndm_flags & NTF_PROXY) == 0) {
		((const reader_t *)context)->sighted(&sighting);
	}
	return MNL_CB_OK;
}

static int read_notice(const struct nlmsghdr *message, void *context)
{
	if (message->nlmsg_type == RTM_NEWNEIGH || message->nlmsg_type == RTM_DELNEIGH) {
		return read_neighbour(message, &(reader_t){ listener->sighted });
	} else if (message->nlmsg_type == RTM_NEWADDR || message->nlmsg_type == RTM_DELADDR) {
		listener->addresses_changed();
	}
	return MNL_CB_OK;
}

static void on_notices(void *context, int fd, unsigned events)
{
	union {
		struct nlmsghdr header;
		uint8_t bytes[NOTICE_SIZE];
	} notice;

	for (unsigned i = 0; i < NOTICES_PER_WAKE; i++) {
		struct sockaddr_nl sender = { 0 };
		socklen_t sender_size = sizeof(sender);
		ssize_t size = recvfrom(fd, &notice, sizeof(notice), 0, (struct sockaddr *)&sender,
		                        &sender_size);
		if (size < 0 && errno == ENOBUFS) {
			listener->overrun();
		} else if (size < 0) {
			return;
		} else if (sender.nl_pid == 0) {
			mnl_cb_run(&notice, size, 0, 0, read_notice, NULL);
		}
	}
}

int kernel_open(const kernel_listener_t *new_listener)
{
	listener = new_listener;
	if (notices != NULL) {
		return KNOT_EOK;
	}

	int fd = hn_netlink_subscribe(RTMGRP_NEIGH | RTMGRP_IPV4_IFADDR | RTMGRP_IPV6_IFADDR);
	if (fd < 0) {
		return fd;
	}
	notices = hn_io_open(fd, HN_IO_READ, on_notices, NULL);
	return (notices != NULL) ? KNOT_EOK : KNOT_ENOMEM;
}

void kernel_close(void)
{
	hn_io_close(notices);
	notices = NULL;
}

int kernel_list_neighbours(void (*sighted)(const sighting_t *sighting))
{
	hn_netlink_request_t request;
	struct ndmsg *info = hn_netlink_begin(&request, RTM_GETNEIGH, NLM_F_DUMP, sizeof(*info));
	info->ndm_family = AF_INET6;
	return hn_netlink_exchange(&request, read_neighbour, &(reader_t){ sighted });
}

static hn_time_t end_of(uint32_t lifetime)
{
	// The kernel rounds lifetimes up to a second.
	return (lifetime == UINT32_MAX) ? HN_NEVER : hn_now() + (MAX(lifetime, 1) - 1) * HN_SECOND;
}

static int read_address(const struct nlmsghdr *message, void *context)
{
	own_addresses_t *own = context;
	hn_ifaddr_t address = hn_netlink_ifaddr(message);
	if (address.temporary || !address_is_of_the_internet(&address.own) ||
	    own->count == OWN_ADDRESSES_MAX) {
		return MNL_CB_OK;
	}

	own->each[own->count++] = (own_address_t){
		.addr = address.own,
		.preferred_end =
			(address.usable && !address.deprecated) ? end_of(address.preferred) : 0,
		.valid_end = end_of(address.valid),
	};
	return MNL_CB_OK;
}

int kernel_list_addresses(own_addresses_t *own)
{
	own->count = 0;
	hn_netlink_request_t request;
	hn_netlink_begin(&request, RTM_GETADDR, NLM_F_DUMP, sizeof(struct ifaddrmsg));
	return hn_netlink_exchange(&request, read_address, own);
}
