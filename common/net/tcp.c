// SPDX-License-Identifier: GPL-3.0-or-later

#include <errno.h>
#include <libknot/errcode.h>
#include <netinet/in.h>
#include <unistd.h>

#include "common/base/util.h"
#include "common/net/addr.h"
#include "common/net/tcp.h"

#define BACKLOG 64

static int listen_on(hn_io_t **io, const char *any_address, uint16_t port, hn_io_f on_connection)
{
	hn_addr_t addr = hn_addr_parse(any_address);
	struct sockaddr_storage address;
	socklen_t size = hn_addr_socket(&addr, port, &address);
	int fd = socket(address.ss_family, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
	if (fd < 0) {
		return (errno == EAFNOSUPPORT) ? KNOT_EOK : -errno;
	}

	int on = 1;
	setsockopt(fd, SOL_SOCKET, SO_REUSEADDR, &on, sizeof(on));
	if (address.ss_family == AF_INET6) {
		setsockopt(fd, IPPROTO_IPV6, IPV6_V6ONLY, &on, sizeof(on));
	}
	if (bind(fd, (struct sockaddr *)&address, size) != 0 || listen(fd, BACKLOG) != 0) {
		int ret = -errno;
		close(fd);
		return ret;
	}
	*io = hn_io_open(fd, HN_IO_READ, on_connection, NULL);
	return (*io != NULL) ? KNOT_EOK : KNOT_ENOMEM;
}

int hn_tcp_open(hn_tcp_port_t *port, uint16_t number, hn_io_f on_connection)
{
	int ret = listen_on(&port->sockets[0], "0.0.0.0", number, on_connection);
	if (ret == KNOT_EOK) {
		ret = listen_on(&port->sockets[1], "::", number, on_connection);
	}
	if (ret != KNOT_EOK) {
		hn_tcp_close(port);
	}
	return ret;
}

void hn_tcp_close(hn_tcp_port_t *port)
{
	hn_timer_stop(&port->pause);
	for (size_t i = 0; i < HN_COUNT(port->sockets); i++) {
		hn_io_close(port->sockets[i]);
		port->sockets[i] = NULL;
	}
}

static void watch(hn_tcp_port_t *port, unsigned events)
{
	for (size_t i = 0; i < HN_COUNT(port->sockets); i++) {
		if (port->sockets[i] != NULL) {
			hn_io_want(port->sockets[i], events);
		}
	}
}

static void resume(hn_timer_t *timer)
{
	watch(HN_OWNER(timer, hn_tcp_port_t, pause), HN_IO_READ);
}

void hn_tcp_pause(hn_tcp_port_t *port, hn_time_t until)
{
	watch(port, 0);
	hn_timer_at(&port->pause, until, resume);
}

int hn_tcp_accept(hn_tcp_port_t *port, int fd, struct sockaddr_storage *client)
{
	*client = (struct sockaddr_storage){ 0 };
	int accepted = accept4(fd, (struct sockaddr *)client, &(socklen_t){ sizeof(*client) },
	                       SOCK_NONBLOCK | SOCK_CLOEXEC);

	// Out of descriptors, the backlog would spin the loop.
	if (accepted < 0 && errno != EAGAIN && errno != ECONNABORTED) {
		hn_tcp_pause(port, hn_now() + HN_TCP_PAUSE);
	}
	return accepted;
}
