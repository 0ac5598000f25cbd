// SPDX-License-Identifier: GPL-3.0-or-later

/*!
 * \file
 * \brief One command on knotd's control socket. Waits, so not for the loop.
 *
 * From 3.4 on, knotd skips a command that has waited `control.timeout` for another one to end,
 * and replies as to a success with no lines.
 */

#pragma once

#include <libknot/libknot.h>

/*! \brief Takes one line of a reply. Anything but KNOT_EOK ends the conversation. */
typedef int (*hn_control_take_f)(void *context, knot_ctl_data_t line);

/*!
 * \brief Runs a command, and hands over each line of its reply, those with an error too.
 *
 * A transaction that is left open would block all others, so a skipped abort is repeated, and a
 * skipped commit gets a line with the error KNOT_EBUSY. Callers must check what other commands did.
 */
int hn_control_run(knot_ctl_t *socket, knot_ctl_data_t *request, hn_control_take_f take,
                   void *context);
