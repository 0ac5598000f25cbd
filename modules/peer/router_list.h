// SPDX-License-Identifier: GPL-3.0-or-later

/*!
 * \file
 * \brief Tells the modules which routers the home has, and the way to each. Loop only.
 */

#pragma once

#include "modules/peer/hncp/dncp.h"
#include "modules/peer/roster.h"

/*! \brief Logs and announces what has changed since the last call. */
int router_list_publish(const roster_t *roster, dncp_t *dncp);

/*! \brief Leaves this router alone, with none of the others' rows. */
void router_list_clear(void);
