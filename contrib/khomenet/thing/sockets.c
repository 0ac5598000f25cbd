// SPDX-License-Identifier: GPL-3.0-or-later

#include "contrib/khomenet/thing/sockets.h"

#include <errno.h>
#include <limits.h>
#include <netinet/icmp6.h>
#include <stdio.h>
#include <unistd.h>

#include "common/net/netlink.h"
#include "common/net/node_info.h"
#include "contrib/khomenet/host/autoconf.h"

typedef union {
	struct cmsghdr header;
	uint8_t bytes[CMSG_SPACE(sizeof(struct in6_pktinfo)) + CMSG_SPACE(sizeof(int))];
} control_t;

static bool set(int fd, int option, int value)
{
	return setsockopt(fd, IPPROTO_IPV6, option, &value, sizeof(value)) == 0;
}

static struct sockaddr_in6 on_link(const hn_addr_t *addr, uint16_t port, int ifindex)
{
	struct sockaddr_in6 address = { AF_INET6, htons(port), .sin6_scope_id = ifindex };
	memcpy(&address.sin6_addr, addr->bytes, HN_IPV6_SIZE);
	return address;
}

int icmp_open(void)
{
	struct icmp6_filter filter;
	ICMP6_FILTER_SETBLOCKALL(&filter);
	ICMP6_FILTER_SETPASS(ND_ROUTER_ADVERT, &filter);
	ICMP6_FILTER_SETPASS(HN_NI_QUERY, &filter);
	int fd = socket(AF_INET6, SOCK_RAW | SOCK_NONBLOCK | SOCK_CLOEXEC, IPPROTO_ICMPV6);
	if (fd >= 0 &&
	    !(setsockopt(fd, IPPROTO_ICMPV6, ICMP6_FILTER, &filter, sizeof(filter)) == 0 &&
	      set(fd, IPV6_RECVPKTINFO, 1) && set(fd, IPV6_RECVHOPLIMIT, 1) &&
	      set(fd, IPV6_UNICAST_HOPS, LINK_HOP_LIMIT) &&
	      set(fd, IPV6_MULTICAST_HOPS, LINK_HOP_LIMIT))) {
		close(fd);
		return -1;
	}
	return fd;
}

bool icmp_receive(int fd, packet_t *packet)
{
	struct sockaddr_storage source;
	control_t control;
	struct iovec data = { packet->bytes, sizeof(packet->bytes) };
	struct msghdr message = { .msg_name = &source,
		                  .msg_namelen = sizeof(source),
		                  .msg_iov = &data,
		                  .msg_iovlen = 1,
		                  .msg_control = &control,
		                  .msg_controllen = sizeof(control) };
	ssize_t size = recvmsg(fd, &message, 0);
	if (size <= 0 || (message.msg_flags & MSG_TRUNC)) {
		return false;
	}

	packet->size = size;
	packet->source = hn_addr_of(&source);
	packet->ifindex = packet->hop_limit = -1;
	for (struct cmsghdr *item = CMSG_FIRSTHDR(&message); item != NULL;
	     item = CMSG_NXTHDR(&message, item)) {
		if (item->cmsg_type == IPV6_PKTINFO) {
			struct in6_pktinfo info;
			memcpy(&info, CMSG_DATA(item), sizeof(info));
			packet->destination = hn_addr(&info.ipi6_addr, HN_IPV6_SIZE);
			packet->ifindex = (int)info.ipi6_ifindex;
		} else if (item->cmsg_type == IPV6_HOPLIMIT) {
			memcpy(&packet->hop_limit, CMSG_DATA(item), sizeof(int));
		}
	}
	return true;
}

bool icmp_send(int fd, int ifindex, const hn_addr_t *destination, const void *bytes, size_t size)
{
	struct sockaddr_in6 to = on_link(destination, 0, ifindex);
	return sendto(fd, bytes, size, 0, (struct sockaddr *)&to, sizeof(to)) >= 0;
}

int dhcp_ask(int ifindex, const uint8_t *request, size_t size)
{
	hn_addr_t servers = hn_addr_parse(DHCP6_SERVERS);
	struct sockaddr_in6 from = on_link(&(hn_addr_t){ 0 }, DHCP6_CLIENT_PORT, 0);
	struct sockaddr_in6 to = on_link(&servers, DHCP6_SERVER_PORT, ifindex);
	int fd = socket(AF_INET6, SOCK_DGRAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
	if (fd >= 0 &&
	    (!set(fd, IPV6_V6ONLY, 1) ||
	     setsockopt(fd, SOL_SOCKET, SO_BINDTOIFINDEX, &ifindex, sizeof(ifindex)) != 0 ||
	     bind(fd, (struct sockaddr *)&from, sizeof(from)) != 0 ||
	     sendto(fd, request, size, 0, (struct sockaddr *)&to, sizeof(to)) < 0)) {
		warning("cannot ask by DHCPv6 from port %d (%s)", DHCP6_CLIENT_PORT,
		        strerror(errno));
		close(fd);
		return -1;
	}
	return fd;
}

static bool take_notice(const struct nlmsghdr *notice, identity_t *identity)
{
	uint16_t type = notice->nlmsg_type;
	if (type == RTM_NEWLINK || type == RTM_DELLINK) {
		const struct ifinfomsg *link = mnl_nlmsg_get_payload(notice);
		return link->ifi_family == AF_UNSPEC && link->ifi_index == identity->ifindex &&
		       (type == RTM_DELLINK || !(link->ifi_flags & IFF_RUNNING));
	}
	const struct ifaddrmsg *address = mnl_nlmsg_get_payload(notice);
	const struct nlattr *bytes =
		hn_netlink_attribute(notice, sizeof(*address), IFA_ADDRESS, HN_IPV6_SIZE);
	if (bytes != NULL && (int)address->ifa_index == identity->ifindex) {
		hn_addr_t addr = hn_addr(mnl_attr_get_payload(bytes), HN_IPV6_SIZE);
		identity_notice(identity, &addr, address->ifa_flags, type == RTM_DELADDR);
	}
	return false;
}

bool notices_read(int fd, identity_t *identity)
{
	static union {
		struct nlmsghdr header;
		uint8_t bytes[32768];
	} buffer;

	bool down = false;
	int size;
	while ((size = (int)recv(fd, &buffer, sizeof(buffer), 0)) > 0 || errno == ENOBUFS) {
		down |= size < 0; // Notices were lost, so all is done anew.
		for (const struct nlmsghdr *notice = &buffer.header;
		     size > 0 && mnl_nlmsg_ok(notice, size);
		     notice = mnl_nlmsg_next(notice, &size)) {
			down |= take_notice(notice, identity);
		}
		errno = 0;
	}
	return down;
}

static bool is_on(const char *interface, const char *setting)
{
	char path[PATH_MAX];
	snprintf(path, sizeof(path), "/proc/sys/net/ipv6/conf/%s/%s", interface, setting);
	FILE *file = fopen(path, "re");
	if (file == NULL) {
		return true;
	}
	int first = fgetc(file);
	fclose(file);
	return first != '0' && first != '-';
}

bool detects_duplicates(const char *interface)
{
	return is_on(interface, "dad_transmits") &&
	       (is_on(interface, "accept_dad") || is_on("all", "accept_dad"));
}
