// SPDX-License-Identifier: GPL-3.0-or-later

#include "contrib/khomenet/doctor/solicit.h"

#include <errno.h>
#include <linux/filter.h>
#include <linux/if_ether.h>
#include <linux/if_packet.h>
#include <netinet/ip.h>
#include <netinet/udp.h>
#include <poll.h>
#include <unistd.h>

#include "common/base/util.h"
#include "common/net/home.h"
#include "contrib/khomenet/host/autoconf.h"

#define REPEAT_INTERVAL HN_SECOND
#define LISTEN_MIN      600 /*!< A second router may hold its reply back for 500 ms. */
#define ND_HOPS         255

static const struct {
	const char *group;
	uint16_t client_port, server_port;
} MEANS[BY_COUNT] = {
	[BY_DHCP4] = { "255.255.255.255", 68, 67 },
	[BY_ADVERT] = { "ff02::2" },
	[BY_DHCP6] = { DHCP6_SERVERS, DHCP6_CLIENT_PORT, DHCP6_SERVER_PORT },
};

static bool set(int fd, int level, int option, int value)
{
	return setsockopt(fd, level, option, &value, sizeof(value)) == 0;
}

/*! \brief Hears what DHCPv4 servers send, whether by loopback or straight onto the wire. */
static int open_tap(void)
{
	struct sock_filter to_clients[] = {
		BPF_STMT(BPF_LD | BPF_H | BPF_ABS, SKF_AD_OFF + SKF_AD_PROTOCOL),
		BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, ETH_P_IP, 0, 6),
		BPF_STMT(BPF_LD | BPF_B | BPF_ABS, offsetof(struct iphdr, protocol)),
		BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, IPPROTO_UDP, 0, 4),
		BPF_STMT(BPF_LDX | BPF_B | BPF_MSH, 0),
		BPF_STMT(BPF_LD | BPF_H | BPF_IND, offsetof(struct udphdr, dest)),
		BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, MEANS[BY_DHCP4].client_port, 0, 1),
		BPF_STMT(BPF_RET | BPF_K, HANDOUT_SIZE_MAX),
		BPF_STMT(BPF_RET | BPF_K, 0),
	};
	struct sock_fprog program = { HN_COUNT(to_clients), to_clients };
	struct sockaddr_ll all = { .sll_family = AF_PACKET, .sll_protocol = htons(ETH_P_ALL) };
	int fd = socket(AF_PACKET, SOCK_DGRAM | SOCK_CLOEXEC, 0);
	if (fd >= 0 &&
	    (setsockopt(fd, SOL_SOCKET, SO_ATTACH_FILTER, &program, sizeof(program)) != 0 ||
	     bind(fd, (struct sockaddr *)&all, sizeof(all)) != 0)) {
		close(fd);
		return -1;
	}
	return fd;
}

static bool open_sockets(solicitation_t *each)
{
	const char *name = each->interface->name;
	int fd = each->out =
		socket((each->means == BY_DHCP4) ? AF_INET : AF_INET6, SOCK_RAW | SOCK_CLOEXEC,
	               (each->means == BY_ADVERT) ? IPPROTO_ICMPV6 : IPPROTO_UDP);
	each->in = (each->means == BY_DHCP4) ? open_tap() : fd;
	if (fd < 0 || each->in < 0 ||
	    setsockopt(fd, SOL_SOCKET, SO_BINDTODEVICE, name, strlen(name)) != 0) {
		return false;
	}
	return (each->means == BY_DHCP4) ? set(fd, SOL_SOCKET, SO_BROADCAST, 1)
	       : (each->means == BY_DHCP6)
	               ? set(fd, IPPROTO_IPV6, IPV6_CHECKSUM, offsetof(struct udphdr, check))
	               : set(fd, IPPROTO_IPV6, IPV6_MULTICAST_HOPS, ND_HOPS);
}

static void send_request(solicitation_t *each)
{
	uint8_t wire[HANDOUT_SIZE_MAX];
	size_t head = (each->means != BY_ADVERT) ? sizeof(struct udphdr) : 0;
	hn_writer_t body = { wire + head, sizeof(wire) - head }, udp = { wire, head };
	handout_ask(&body, each->means, &each->inquiry);
	if (head > 0) {
		hn_write_number(&udp, MEANS[each->means].client_port, 2);
		hn_write_number(&udp, MEANS[each->means].server_port, 2);
		hn_write_number(&udp, head + body.size, 2);
		hn_write_number(&udp, 0, 2); // IPv4 needs no checksum, and IPv6 gets the kernel's.
	}

	hn_addr_t group = hn_addr_parse(MEANS[each->means].group);
	struct sockaddr_storage to;
	socklen_t size = hn_addr_socket(&group, 0, &to);
	if (sendto(each->out, wire, head + body.size, MSG_DONTWAIT, (struct sockaddr *)&to, size) <
	    0) {
		each->error = errno;
	}
}

static void receive(solicitation_t *each)
{
	uint8_t wire[HANDOUT_SIZE_MAX];
	struct sockaddr_storage from = { 0 };
	ssize_t size = recvfrom(each->in, wire, sizeof(wire), MSG_DONTWAIT,
	                        (struct sockaddr *)&from, &(socklen_t){ sizeof(from) });
	if (size < (ssize_t)sizeof(struct udphdr)) {
		return;
	}

	hn_reader_t message = { wire, size };
	hn_addr_t sender = hn_addr_of(&from);
	if (each->means == BY_DHCP4 && hn_read_bytes(&message, 4 * (wire[0] & 0xf)) != NULL) {
		sender = hn_addr(wire + offsetof(struct iphdr, saddr), HN_IPV4_SIZE);
	}
	if (each->means != BY_ADVERT) {
		hn_read_bytes(&message, sizeof(struct udphdr));
	} else if (hn_addr_scope(&sender) != HN_SCOPE_LINK) {
		return; // Hosts ignore it too (RFC 4861 6.1.2).
	}

	handout_t handout;
	if (!handout_read(&handout, each->means, &each->inquiry, message)) {
		return;
	}
	handout.sender = sender;
	for (unsigned i = 0; i < each->count; i++) {
		if (hn_addr_equal(&each->handouts[i].sender, &sender)) {
			return;
		}
	}
	if (each->count < SENDERS_MAX) {
		each->handouts[each->count++] = handout;
	}
}

static bool is_awaited(const solicitation_t *each)
{
	if (each->error != 0) {
		return false;
	}
	if (each->means == BY_DHCP4) {
		return each->count == 0;
	}

	// Thread border routers advertise too, but only routes.
	const solicitation_t *adverts = (each->means == BY_DHCP6) ? each - 1 : each;
	bool has_resolver = false, wants_dhcp6 = false;
	for (unsigned i = 0; i < adverts->count; i++) {
		has_resolver |= adverts->handouts[i].resolver_count > 0;
		wants_dhcp6 |= adverts->handouts[i].wants_dhcp6;
	}
	return (each->means == BY_DHCP6) ? wants_dhcp6 && each->count == 0 : !has_resolver;
}

static void listen_until(solicitation_t *all, size_t count, hn_time_t earliest, hn_time_t latest)
{
	struct pollfd watches[HN_LINKS_MAX * BY_COUNT];
	count = MIN(count, HN_COUNT(watches));
	for (;;) {
		hn_time_t end = MIN(earliest, latest), now = hn_clock();
		for (size_t i = 0; i < count; i++) {
			watches[i] =
				(struct pollfd){ (all[i].error == 0) ? all[i].in : -1, POLLIN };
			end = is_awaited(&all[i]) ? latest : end;
		}
		if (now >= end) {
			return;
		}
		poll(watches, count, (int)(end - now));
		for (size_t i = 0; i < count; i++) {
			if (watches[i].revents != 0) {
				receive(&all[i]);
			}
		}
	}
}

void solicit(solicitation_t *all, size_t count, hn_time_t deadline)
{
	for (solicitation_t *each = all; each < all + count; each++) {
		each->error = open_sockets(each) ? 0 : errno;
	}

	bool awaited = true;
	for (unsigned round = 0; awaited && hn_clock() < deadline; round++) {
		for (solicitation_t *each = all; each < all + count; each++) {
			if (each->error == 0 && (round == 0 || is_awaited(each))) {
				send_request(each);
			}
		}
		hn_time_t now = hn_clock();
		listen_until(all, count, now + LISTEN_MIN, MIN(deadline, now + REPEAT_INTERVAL));
		awaited = false;
		for (solicitation_t *each = all; each < all + count; each++) {
			awaited |= is_awaited(each);
		}
	}

	for (solicitation_t *each = all; each < all + count; each++) {
		if (each->in >= 0 && each->in != each->out) {
			close(each->in);
		}
		if (each->out >= 0) {
			close(each->out);
		}
	}
}
