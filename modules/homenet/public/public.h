// SPDX-License-Identifier: GPL-3.0-or-later

/*!
 * \file
 * \brief The public view: what the owner chose, written into knotd's zone of the global name.
 *
 * Loop only, unless a function says otherwise.
 */

#pragma once

#include <jansson.h>

#include "common/glue/attention.h"
#include "modules/homenet/claimset.h"
#include "modules/homenet/config.h"
#include "modules/homenet/public/rrmap.h"

/*! \brief Is this a record that we wrote, or are about to write? \a owner is in lower case. */
bool public_owns(const knot_dname_t *owner, const hn_rr_t *rr);

/*! \brief Reads the stored files. Waits, so for the module's load, before it is configured. */
void public_load(const char *storage);

/*! \brief Applies the options. \a config has to last; \a global is the option's, or the root. */
void public_configure(knotd_mod_t *mod, const config_t *config, const knot_dname_t *global);

/*! \brief The routers have agreed on another domain or global name, which the config_t has now. */
void public_follow_names(void);

void public_stop(void);

/*! \brief Adds the names of the option `host`, with their addresses in this home. */
void public_draft_hosts(claimset_t *draft, const hn_home_t *home);

/*! \brief Takes over the marks that the owner has added to the option `critical`. */
void public_take_critical(rrmap_t *marks);

/*! \brief Is a relative name public, or critical, as a whole or in part? */
bool public_is_marked(const knot_dname_t *relative);
bool public_is_critical(const knot_dname_t *relative);

/*! \brief Adds the faults and the open requests. Needs a home. */
void public_attention(hn_attention_t *attention);

/*! \brief Adds the member `public` to the module's status, and to its `warnings`. */
void public_status(json_t *status);
