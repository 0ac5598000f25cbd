// SPDX-License-Identifier: GPL-3.0-or-later

#include <errno.h>
#include <fcntl.h>
#include <netinet/tcp.h>
#include <stdatomic.h>
#include <sys/un.h>
#include <unistd.h>

#include "common/glue/compat.h"
#include "common/glue/origin.h"

// musl lacks this flag of Linux's.
#ifndef TCPI_OPT_SYN_DATA
#define TCPI_OPT_SYN_DATA 32
#endif

// Any socket's send buffer takes this much in one go.
#define SURE_SEND_SIZE 4096

// knotd opens its UDP sockets first, so they have low numbers.
#define SHARED_FD_LIMIT 1024

static atomic_bool proxies_allowed;

void hn_origin_configure(knotd_mod_t *mod)
{
	knotd_conf_t proxies = knotd_conf(mod, "\6server", "\17proxy-allowlist", NULL);
	proxies_allowed = proxies.count > 0;
	knotd_conf_free(&proxies);
}

bool hn_origin_can_wait(const knotd_qdata_t *qdata)
{
	const knotd_qdata_params_t *params = qdata->params;
	if (params->xdp_msg != NULL) {
		return false;
	} else if (params->proto == KNOTD_QUERY_PROTO_UDP) {
		// The reply has to go to the proxy, whose address knotd keeps to itself.
		return !proxies_allowed || !hn_source_is_proxied(qdata);
	}
	return params->proto == KNOTD_QUERY_PROTO_TCP;
}

bool hn_origin_used_fast_open(const knotd_qdata_t *qdata)
{
	const knotd_qdata_params_t *params = qdata->params;
	struct tcp_info info;
	socklen_t size = sizeof(info);
	return params->proto == KNOTD_QUERY_PROTO_TCP && params->xdp_msg == NULL &&
	       getsockopt(params->socket, IPPROTO_TCP, TCP_INFO, &info, &size) == 0 &&
	       (info.tcpi_options & TCPI_OPT_SYN_DATA) != 0;
}

static hn_addr_t bound_address(int fd)
{
	struct sockaddr_storage address = { 0 };
	(void)getsockname(fd, (struct sockaddr *)&address, &(socklen_t){ sizeof(address) });
	return hn_addr_of(&address);
}

hn_addr_t hn_origin_local(knotd_qdata_t *qdata)
{
	// knotd keeps its UDP sockets until it exits, so each is asked once.
	static struct {
		atomic_bool claimed, known;
		hn_addr_t addr;
	} bound[SHARED_FD_LIMIT];

	const struct sockaddr_storage *local = hn_local_address(qdata);
	int fd = qdata->params->socket;
	if (local != NULL) {
		return hn_addr_of(local);
	} else if (qdata->params->proto != KNOTD_QUERY_PROTO_UDP || fd < 0 ||
	           fd >= SHARED_FD_LIMIT) {
		return bound_address(fd);
	} else if (bound[fd].known) {
		return bound[fd].addr;
	}

	hn_addr_t addr = bound_address(fd);
	if (!atomic_exchange(&bound[fd].claimed, true)) {
		bound[fd].addr = addr;
		bound[fd].known = true;
	}
	return addr;
}

static int duplicate(int fd)
{
	// Never 0, even if knotd has closed its standard input.
	int copy = fcntl(fd, F_DUPFD_CLOEXEC, 1);
	return (copy >= 0) ? copy : -errno;
}

/*!
 * \brief One duplicate of a UDP socket serves all its queries, and is never closed.
 *
 * knotd keeps these sockets until it exits, but closes them before it unloads the modules.
 */
static int shared_duplicate(int fd)
{
	static atomic_int duplicates[SHARED_FD_LIMIT];

	int known = duplicates[fd];
	if (known > 0) {
		return known;
	}

	int copy = duplicate(fd);
	if (copy > 0 && !atomic_compare_exchange_strong(&duplicates[fd], &known, copy)) {
		close(copy);
		return known;
	}
	return copy;
}

int hn_origin_keep(hn_origin_t *origin, knotd_qdata_t *qdata)
{
	int fd = qdata->params->socket;
	bool stream = qdata->params->proto == KNOTD_QUERY_PROTO_TCP;
	bool own_fd = stream || fd >= SHARED_FD_LIMIT;
	*origin = (hn_origin_t){
		.fd = own_fd ? duplicate(fd) : shared_duplicate(fd),
		.stream = stream,
		.own_fd = own_fd,
	};
	if (origin->fd < 0) {
		return origin->fd;
	}

	const struct sockaddr_storage *local = hn_local_address(qdata);
	hn_addr_t addr = (local != NULL) ? hn_addr_of(local) : (hn_addr_t){ 0 };
	if (addr.size > 0) {
		hn_addr_socket(&addr, 0, &origin->local);
	}
	return KNOT_EOK;
}

static void send_stream(int fd, const knot_pkt_t *reply)
{
	if (reply->size > SURE_SEND_SIZE) {
		int room = 2 * KNOT_WIRE_MAX_PKTSIZE;
		setsockopt(fd, SOL_SOCKET, SO_SNDBUF, &room, sizeof(room));
	}

	// One call, so that the worker's replies on this connection cannot fall in between.
	uint16_t length = htons(reply->size);
	struct iovec parts[] = { { &length, sizeof(length) }, { reply->wire, reply->size } };
	struct msghdr message = { .msg_iov = parts, .msg_iovlen = 2 };
	ssize_t sent = sendmsg(fd, &message, MSG_DONTWAIT | MSG_NOSIGNAL);
	if (sent != (ssize_t)(sizeof(length) + reply->size)) {
		shutdown(fd, SHUT_RDWR);
	}
}

static void add_control(struct msghdr *message, int level, int type, const void *data, size_t size)
{
	message->msg_controllen = CMSG_SPACE(size);
	struct cmsghdr *header = message->msg_control;
	*header = (struct cmsghdr){ .cmsg_len = CMSG_LEN(size),
		                    .cmsg_level = level,
		                    .cmsg_type = type };
	memcpy(CMSG_DATA(header), data, size);
}

static socklen_t address_size(const struct sockaddr_storage *address)
{
	switch (address->ss_family) {
	case AF_INET:
		return sizeof(struct sockaddr_in);
	case AF_INET6:
		return sizeof(struct sockaddr_in6);
	default:
		return sizeof(struct sockaddr_un);
	}
}

static void send_datagram(const hn_origin_t *origin, const struct sockaddr_storage *client,
                          const knot_pkt_t *reply)
{
	union {
		struct cmsghdr aligned;
		uint8_t bytes[CMSG_SPACE(sizeof(struct in6_pktinfo))];
	} control = { .bytes = { 0 } };
	struct msghdr message = {
		.msg_name = (void *)client,
		.msg_namelen = address_size(client),
		.msg_iov = &(struct iovec){ reply->wire, reply->size },
		.msg_iovlen = 1,
		.msg_control = &control,
	};

	// A wildcard listener must answer from the address that was asked.
	if (origin->local.ss_family == AF_INET) {
		struct in_pktinfo info = {
			.ipi_spec_dst = ((const struct sockaddr_in *)&origin->local)->sin_addr,
		};
		add_control(&message, IPPROTO_IP, IP_PKTINFO, &info, sizeof(info));
	} else if (origin->local.ss_family == AF_INET6) {
		struct in6_pktinfo info = {
			.ipi6_addr = ((const struct sockaddr_in6 *)&origin->local)->sin6_addr,
		};
		add_control(&message, IPPROTO_IPV6, IPV6_PKTINFO, &info, sizeof(info));
	}

	(void)sendmsg(origin->fd, &message, MSG_DONTWAIT | MSG_NOSIGNAL);
}

void hn_origin_send(const hn_origin_t *origin, const struct sockaddr_storage *client,
                    const knot_pkt_t *reply)
{
	if (origin->stream) {
		send_stream(origin->fd, reply);
	} else {
		send_datagram(origin, client, reply);
	}
}

void hn_origin_release(hn_origin_t *origin)
{
	if (origin->own_fd) {
		close(origin->fd);
	}
}
