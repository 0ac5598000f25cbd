// SPDX-License-Identifier: GPL-3.0-or-later

#include <errno.h>
#include <libknot/errcode.h>
#include <unistd.h>

#include "common/net/netlink.h"

#define REPLY_SIZE 32768 // The most that the kernel puts in one part of a dump.

int hn_netlink_subscribe(uint32_t groups)
{
	int fd = socket(AF_NETLINK, SOCK_RAW | SOCK_NONBLOCK | SOCK_CLOEXEC, NETLINK_ROUTE);
	if (fd < 0) {
		return -errno;
	}

	struct sockaddr_nl address = { .nl_family = AF_NETLINK, .nl_groups = groups };
	if (bind(fd, (struct sockaddr *)&address, sizeof(address)) != 0) {
		int ret = -errno;
		close(fd);
		return ret;
	}
	return fd;
}

void hn_netlink_discard(int fd)
{
	// An overrun shows as ENOBUFS, and is passed over.
	char byte;
	while (recv(fd, &byte, sizeof(byte), MSG_DONTWAIT) >= 0 || errno == ENOBUFS) {
	}
}

void *hn_netlink_begin(hn_netlink_request_t *request, uint16_t type, uint16_t flags, size_t size)
{
	static uint32_t sequence;

	*request = (hn_netlink_request_t){ .bytes = { 0 } };
	struct nlmsghdr *header = mnl_nlmsg_put_header(request);
	header->nlmsg_type = type;
	header->nlmsg_flags = NLM_F_REQUEST | flags;
	header->nlmsg_seq = ++sequence;
	return mnl_nlmsg_put_extra_header(header, size);
}

int hn_netlink_exchange(const hn_netlink_request_t *request, mnl_cb_t read_message, void *context)
{
	static union {
		struct nlmsghdr header;
		uint8_t bytes[REPLY_SIZE];
	} reply;

	// Kept open, so that the gate follows the links even when descriptors have run out.
	static struct mnl_socket *requests;
	if (requests == NULL) {
		requests = mnl_socket_open2(NETLINK_ROUTE, SOCK_NONBLOCK | SOCK_CLOEXEC);
	}
	if (requests == NULL ||
	    mnl_socket_sendto(requests, request, request->header.nlmsg_len) < 0) {
		return -errno;
	}

	int state = MNL_CB_OK;
	while (state == MNL_CB_OK) {
		ssize_t size = mnl_socket_recvfrom(requests, &reply, sizeof(reply));
		state = (size > 0) ? mnl_cb_run(&reply, size, request->header.nlmsg_seq, 0,
		                                read_message, context)
		                   : MNL_CB_ERROR;
	}

	int ret = (state == MNL_CB_STOP) ? KNOT_EOK : -errno;
	hn_netlink_discard(mnl_socket_get_fd(requests));
	return ret;
}

const struct nlattr *hn_netlink_attribute(const struct nlmsghdr *message, size_t fixed_size,
                                          uint16_t type, size_t size_min)
{
	const struct nlattr *found;
	mnl_attr_for_each (found, message, fixed_size) {
		if (mnl_attr_get_type(found) == type &&
		    mnl_attr_get_payload_len(found) >= size_min) {
			return found;
		}
	}
	return NULL;
}

hn_addr_t hn_netlink_addr(const struct nlmsghdr *message, size_t fixed_size, uint16_t type)
{
	const struct nlattr *found = hn_netlink_attribute(message, fixed_size, type, 0);
	return (found != NULL)
	               ? hn_addr(mnl_attr_get_payload(found), mnl_attr_get_payload_len(found))
	               : (hn_addr_t){ 0 };
}

hn_ifaddr_t hn_netlink_ifaddr(const struct nlmsghdr *message)
{
	const struct ifaddrmsg *info = mnl_nlmsg_get_payload(message);
	hn_addr_t peer = hn_netlink_addr(message, sizeof(*info), IFA_ADDRESS);
	hn_addr_t local = hn_netlink_addr(message, sizeof(*info), IFA_LOCAL);

	struct ifa_cacheinfo lifetimes = { UINT32_MAX, UINT32_MAX };
	const struct nlattr *found =
		hn_netlink_attribute(message, sizeof(*info), IFA_CACHEINFO, sizeof(lifetimes));
	if (found != NULL) {
		memcpy(&lifetimes, mnl_attr_get_payload(found), sizeof(lifetimes));
	}

	return (hn_ifaddr_t){
		.ifindex = info->ifa_index,
		.own = (local.size > 0) ? local : peer,
		.prefix = hn_prefix(&peer, info->ifa_prefixlen),
		// For IPv4, that bit marks a secondary address.
		.temporary =
			info->ifa_family == AF_INET6 && (info->ifa_flags & IFA_F_TEMPORARY) != 0,
		.deprecated = (info->ifa_flags & IFA_F_DEPRECATED) != 0,
		.usable = (info->ifa_flags & (IFA_F_TENTATIVE | IFA_F_DADFAILED)) == 0,
		.preferred = lifetimes.ifa_prefered,
		.valid = lifetimes.ifa_valid,
	};
}
