// SPDX-License-Identifier: GPL-3.0-or-later

/*!
 * \file
 * \brief A TCP port that is listened on at all addresses of both families. Loop only.
 */

#pragma once

#include <stdint.h>
#include <sys/socket.h>

#include "common/base/loop.h"
#include "common/base/timer.h"

#define HN_TCP_PAUSE (HN_SECOND / 10)

/*! \brief All zeros is a closed port. */
typedef struct {
	hn_io_t *sockets[2];
	hn_timer_t pause;
} hn_tcp_port_t;

/*! \brief Passes over a family that the system lacks. After a failure the port is closed. */
int hn_tcp_open(hn_tcp_port_t *port, uint16_t number, hn_io_f on_connection);

void hn_tcp_close(hn_tcp_port_t *port);

/*! \brief Leaves new connections in the backlog until then. */
void hn_tcp_pause(hn_tcp_port_t *port, hn_time_t until);

/*! \brief For `on_connection`: a non-blocking socket, or -1. A lasting error pauses the port. */
int hn_tcp_accept(hn_tcp_port_t *port, int fd, struct sockaddr_storage *client);
