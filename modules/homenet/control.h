// SPDX-License-Identifier: GPL-3.0-or-later

/*!
 * \file
 * \brief A conversation on knotd's control socket. Waits, so not for the loop.
 */

#pragma once

#include <libzscanner/scanner.h>

#include "common/glue/control.h"

typedef struct control control_t;

/*! \brief Before 3.4, knotd serves nobody else on the socket until control_close(). */
int control_open(const char *socket_path, control_t **control);

void control_close(control_t *control);

/*! \brief From now on, waits for replies without a time limit. */
void control_be_patient(control_t *control);

/*!
 * \brief Runs one command. \a take may be NULL.
 *
 * \retval KNOT_EDENIED if knotd replied with an error. The conversation can go on.
 */
int control_run(control_t *control, knot_ctl_data_t *request, hn_control_take_f take,
                void *context);

/*! \brief The error with which knotd replied to the last command, or an empty string. */
const char *control_refusal(const control_t *control);

/*! \brief Whether that error is the one with this code. */
bool control_refused_with(const control_t *control, int code);

/*!
 * \brief Parses a line of zone-read. The record lasts until the next call.
 *
 * \retval KNOT_EPARSEFAIL if knotd printed what its scanner cannot read. Later lines still parse.
 */
int control_scan(control_t *control, knot_ctl_data_t line, const zs_scanner_t **record);
