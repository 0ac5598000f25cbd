// SPDX-License-Identifier: GPL-3.0-or-later

/*!
 * \file
 * \brief Asks the links for the devices and addresses that public names lack. Loop only.
 */

#pragma once

#include "modules/homenet/public/rules.h"

/*! \brief Starts afresh if a result that is about to take over seeks more than the present one. */
void search_follow(const derived_t *next);

/*! \brief Is this neighbour being probed? */
bool search_awaits(const hn_addr_t *addr);

/*! \brief Puts a question to our own knotd, only for its effects. */
void search_ask(const knot_dname_t *name, uint16_t type);

void search_stop(void);
