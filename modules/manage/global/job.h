// SPDX-License-Identifier: GPL-3.0-or-later

/*!
 * \file
 * \brief The work that waits: storing a decision, and making knotd and its zone follow.
 */

#pragma once

#include <limits.h>

#include "common/base/loop.h"
#include "modules/manage/global/setup.h"

#define DS_MAX 16 /*!< Further ones are left out. */

/*! \brief The zone of the global name, as it was last read. */
typedef struct {
	zone_owner_t owner;
	nameservers_t nameservers; /*!< None while it is not loaded. */
	json_t *ds;                /*!< The data of its CDS records, or NULL. */
} apex_t;

typedef struct {
	hn_task_t task;

	/* What to do. */
	char storage[PATH_MAX], control_socket[PATH_MAX];
	decision_t decision;
	bool stores;
	bool proposes;      /*!< It is only checked and stored, and not in force yet. */
	host_name_t zone;   /*!< The home's global name, or empty. */
	json_t *challenges; /*!< The TXT for each owner in the zone, "" for none. Or NULL. */

	/* How it went. */
	bool stored, refused;
	bool clashes;      /*!< The proposal's zone is one of the operator's. */
	char failure[256]; /*!< Or empty. */
	apex_t apex;
} job_t;

/*! \brief For hn_loop_job(). */
void job_run(hn_task_t *task);

void job_free(job_t *job);

/*! \brief Reads the stored decision; an absent file is none. Returns NULL, or what is wrong. */
const char *job_load(decision_t *decision, const char *storage);
