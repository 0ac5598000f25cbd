// SPDX-License-Identifier: GPL-3.0-or-later

/*!
 * \file
 * \brief Puts the registry's entries into the store, and loads them at the start. Loop only.
 */

#pragma once

#include "modules/update/mesh/ledger.h"
#include "modules/update/registry/table.h"
#include "modules/update/store/store.h"

/*! \brief Puts the entry's versions if it has any, and else \a registration. */
void persist_name(store_batch_t *batch, const entry_t *entry, const registration_t *registration,
                  bool renewing);

/*! \brief Puts the time up to which renewals may go unwritten. */
void persist_horizon(store_batch_t *batch, hn_time_t horizon);

/*! \brief Fills the table. \a renewed gets each entry that a crash has given another lease. */
void persist_load_names(void (*renewed)(entry_t *entry));

/*! \brief Then fills the ledger. \a settled gets the names of which it keeps no version. */
void persist_load_versions(void (*settled)(const knot_dname_t *name, news_t news));
