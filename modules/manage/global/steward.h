// SPDX-License-Identifier: GPL-3.0-or-later

/*!
 * \file
 * \brief Keeps the disk, knotd and the other routers in step with the decision. Loop only.
 */

#pragma once

#include "common/glue/command.h"
#include "common/glue/module.h"
#include "modules/manage/global/job.h"

typedef struct {
	const hn_module_t *module; /*!< NULL while stopped. */
	char storage[PATH_MAX];
	const char
		*file_fault; /*!< Why the stored decision is not known. Then nothing is changed. */
	decision_t decision;
	host_name_t zone; /*!< The home's global name, whoever has set it; or empty. */
	apex_t apex;
	char failure[256]; /*!< Why knotd does not follow, once that has lasted; or empty. */
} steward_t;

/*! \brief The state, which outlasts the module since a job may. */
extern steward_t steward;

/*! \brief Reads the file for the next steward_start(). Waits, so for the module's load. */
void steward_load(const char *storage);

/*! \brief Starts or reconfigures. \a progressed is called whenever the state may have changed. */
void steward_start(const hn_module_t *module, void (*progressed)(void));

void steward_stop(void);

/*! \brief Has knotd looked at again, with no regard to earlier failures. */
void steward_refresh(void);

/*! \brief Is knotd still being made to follow? Not once there is a failure to show. */
bool steward_is_busy(void);

/*! \brief \a failure is NULL for a success, and then \a fault means nothing. */
typedef void (*decided_f)(hn_fault_t fault, const char *failure);

/*! \brief Stores a decision and then puts it in force, one at a time. */
void steward_propose(const decision_t *decision, decided_f done);

/*! \brief Sets the ACME challenge for this router's name; "" for none. */
void steward_challenge(const char *text);

/*! \brief Those of the zone, here or else at a router that can be reached. None without it. */
nameservers_t steward_nameservers(void);

/*! \brief A router's name below the global name; 0 for this router's. False without one. */
bool steward_router_name(host_name_t *name, hn_router_id_t router);
