// SPDX-License-Identifier: GPL-3.0-or-later

/*!
 * \file
 * \brief The socket on which knotd gives its orders. One knotd is served at a time.
 */

#pragma once

#include <sys/types.h>

#include "common/base/timer.h"
#include "common/net/helper.h"

/*! \brief Listens for root and this user. Returns the socket, or -1 with errno set. */
int control_open(uid_t user);

/*! \brief Returns false if the connection has to wait for a descriptor. */
bool control_accept(int listener);

/*! \brief The connection to knotd, or -1. */
int control_connection(void);

void control_receive(hn_time_t now);

/*! \brief Follows one order. False if it is malformed. */
bool control_take(const uint8_t *wire, size_t size, hn_time_t now);

/*! \brief Ends the connection, if there is one, and with it all that knotd asked for. */
void control_hang_up(hn_time_t now);

/*! \brief Tells knotd which links work. */
void control_send_links(void);

/*! \brief Is there room for what links send? Some is always kept for control_send_links(). */
bool control_has_room(void);

/*! \brief Passes on a Node Information reply; with none, tells that the host has appeared. */
void control_send_heard(const hn_station_t *host, uint8_t hop_limit, const uint8_t *reply,
                        size_t size);

void control_send_event(uint32_t id, hn_guard_event_t event, const hn_addr_t *from, uint16_t port);
