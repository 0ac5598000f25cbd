// SPDX-License-Identifier: GPL-3.0-or-later

/*!
 * \file
 * \brief A knotd in one thread, with the real mod-homenet, a clock of its own and no network.
 */

#pragma once

#include <knot/module.h>

#include "common/base/timer.h"
#include "tests/fuzz/fuzz.h"

/* loop.c, in place of the loop and the lanes. */

/*! \brief Runs the tasks, the ready descriptors and the timers, until none is left for now. */
void loop_settle(void);

/*! \brief The same, then again after this time. */
void loop_pass(hn_time_t time);

/* server.c, in place of knotd. */

/*! \brief Starts from an empty storage folder. \a named sets the option `global-name`. */
void server_start(bool named);

/*! \brief Stops, and starts from what was stored. */
void server_restart(void);

void server_stop(void);

/*! \brief Sends bytes to the command socket. Returns the reply, which is one line. */
struct json_t *server_ask(const void *request, size_t size);

/* control.c, in place of libknot's client. */

/*!
 * \brief Sets what knotd's control socket replies; NULL for a sound zone that takes no change.
 *
 * Each line is a unit of a reply: command, error, zone, item, id, owner, TTL, type and data, apart
 * by tabs. A request gets the lines that agree with its command, zone, item and type.
 */
void control_script(const uint8_t *text, size_t size);

/* sockets.c, in place of UDP. */

/*! \brief From now on UDP sockets can be opened. What they send stays in this process. */
void sockets_open(void);

/*! \brief Answers each datagram that was sent, with a range of its bytes copied into the reply. */
void sockets_answer(const uint8_t *reply, size_t size, size_t echo_start, size_t echo_size);

void sockets_close(void);

/*! \brief A true UDP socket on loopback, for libcoap to talk to. */
int sockets_loopback(uint16_t *port);

/* others.c, the commands of the manager and the broker. Their names clash with mod-homenet's. */

__attribute__((visibility("default"))) void others_start(knotd_mod_t *mod, const char *storage);
__attribute__((visibility("default"))) void others_stop(void);

/* Readers. */

void read_coap_transfer(const uint8_t *data, size_t size);
void read_dtls(const uint8_t *data, size_t size);
void seed_dtls(uint8_t reader);
