// SPDX-License-Identifier: GPL-3.0-or-later

/*!
 * \file
 * \brief What public.c shares with the planning, the commands and the warnings. Loop only.
 */

#pragma once

#include "modules/homenet/config.h"
#include "modules/homenet/public/keeper.h"
#include "modules/homenet/public/rules.h"

typedef struct {
	const config_t *config;
	settings_t options;  /*!< This router's. */
	settings_t settings; /*!< Those that all routers pool. */
	rrmap_t critical;    /*!< What the owner has added to theirs. */
	own_addresses_t own; /*!< Of all routers. */
	bool waits_for_rows; /*!< Another router's are missing, so nothing is added. */
	bool lacks_room;     /*!< In the ledger, for a zone that the options name. */
	derived_t derived;
	int kernel_error; /*!< Why the kernel's notices do not come. */
	int offer_error;  /*!< Why the other routers do not get all that they need. */
} public_state_t;

extern public_state_t public_state;

/*! \brief Derives the records anew at once, and has the zones follow. */
void public_update(void);

/*! \brief Is a change still on its way to the zones? */
bool public_is_busy(void);
