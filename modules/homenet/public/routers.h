// SPDX-License-Identifier: GPL-3.0-or-later

/*!
 * \file
 * \brief Derives the routers' own public records: their unguessable names and keys. No sockets.
 */

#pragma once

#include "modules/homenet/public/rules.h"

/*! \brief Is this the unguessable name of a router of the home? */
bool routers_have_name(const hn_home_t *home, const knot_dname_t *name);

/*! \brief Adds each router's public addresses under that name. */
void routers_derive_names(const sources_t *sources, derived_t *out);

/*! \brief The routers' keys join the zone's own, as those of a second signer (RFC 8901 2.1.1). */
void routers_derive_keys(const sources_t *sources, derived_t *out);
