// SPDX-License-Identifier: GPL-3.0-or-later

#include <errno.h>
#include <libknot/errcode.h>
#include <unistd.h>

#include "common/base/util.h"
#include "common/net/netlink.h"
#include "tests/fuzz/requests/rig.h"

#define SOCKETS_MAX  16
#define DATAGRAM_MAX 2048

// A UDP socket is one of a pair of Unix sockets, and these are the others.
static int far_ends[SOCKETS_MAX];
static size_t count;
static bool is_open;

// NOLINTBEGIN(bugprone-reserved-identifier,cert-dcl37-c,cert-dcl51-cpp): the linker's names.
typedef int attach_t(int fd, const struct sockaddr *address, socklen_t size);
attach_t __real_bind, __wrap_bind, __real_connect, __wrap_connect;
__typeof__(socket) __real_socket, __wrap_socket;
__typeof__(setsockopt) __wrap_setsockopt;
__typeof__(hn_netlink_exchange) __wrap_hn_netlink_exchange;
ssize_t __wrap_sendto(int fd, const void *bytes, size_t size, int flags, const void *to,
                      socklen_t to_size);
ssize_t __wrap_recvfrom(int fd, void *bytes, size_t room, int flags, void *from, socklen_t *size);

int __wrap_socket(int family, int type, int protocol)
{
	int kind = type & ~(SOCK_NONBLOCK | SOCK_CLOEXEC), pair[2];
	if (family == AF_UNIX && kind == SOCK_STREAM) {
		return __real_socket(family, type, protocol);
	} else if (!is_open || kind != SOCK_DGRAM || count == SOCKETS_MAX) {
		errno = EACCES;
		return -1;
	}
	require(socketpair(AF_UNIX, SOCK_DGRAM | SOCK_NONBLOCK, 0, pair) == 0);
	far_ends[count++] = pair[1];
	return pair[0];
}

int __wrap_bind(int fd, const struct sockaddr *address, socklen_t size)
{
	return (address->sa_family == AF_UNIX) ? __real_bind(fd, address, size) : 0;
}

int __wrap_connect(int fd, const struct sockaddr *address, socklen_t size)
{
	return (address->sa_family == AF_UNIX) ? __real_connect(fd, address, size) : 0;
}

int __wrap_setsockopt(int fd, int level, int name, const void *value, socklen_t size)
{
	return 0;
}

ssize_t __wrap_sendto(int fd, const void *bytes, size_t size, int flags, const void *to,
                      socklen_t to_size)
{
	return send(fd, bytes, size, 0);
}

ssize_t __wrap_recvfrom(int fd, void *bytes, size_t room, int flags, void *from, socklen_t *size)
{
	hn_addr_t device = hn_addr_parse("192.168.1.20");
	*size = hn_addr_socket(&device, 1, from);
	return recv(fd, bytes, room, 0);
}

int __wrap_hn_netlink_exchange(const hn_netlink_request_t *request, mnl_cb_t read_message,
                               void *context)
{
	return KNOT_EOK;
}
// NOLINTEND(bugprone-reserved-identifier,cert-dcl37-c,cert-dcl51-cpp)

void sockets_open(void)
{
	is_open = true;
}

void sockets_answer(const uint8_t *reply, size_t size, size_t echo_start, size_t echo_size)
{
	uint8_t sent[DATAGRAM_MAX], bytes[DATAGRAM_MAX];
	size = MIN(size, sizeof(bytes));
	memcpy(bytes, reply, size);
	for (size_t i = 0; i < count; i++) {
		while (recv(far_ends[i], sent, sizeof(sent), 0) >=
		       (ssize_t)(echo_start + echo_size)) {
			memcpy(bytes + echo_start, sent + echo_start, echo_size);
			(void)send(far_ends[i], bytes, size, MSG_NOSIGNAL);
		}
	}
	loop_settle();
}

void sockets_close(void)
{
	while (count > 0) {
		close(far_ends[--count]);
	}
	is_open = false;
}

int sockets_loopback(uint16_t *port)
{
	struct sockaddr_storage address;
	hn_addr_t loopback = hn_addr_parse("127.0.0.1");
	socklen_t size = hn_addr_socket(&loopback, 0, &address);
	int fd = __real_socket(AF_INET, SOCK_DGRAM | SOCK_NONBLOCK, 0);
	require(fd >= 0 && __real_bind(fd, (struct sockaddr *)&address, size) == 0 &&
	        getsockname(fd, (struct sockaddr *)&address, &size) == 0);
	*port = hn_port_of(&address);
	return fd;
}
