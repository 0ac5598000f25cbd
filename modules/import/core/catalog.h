// SPDX-License-Identifier: GPL-3.0-or-later

/*!
 * \file
 * \brief The claims that follow from the links of one directory or device. Touches no socket.
 */

#pragma once

#include "common/base/map.h"
#include "common/base/util.h"
#include "modules/import/core/uri.h"

typedef struct core_catalog core_catalog_t;

/*! \brief The caller sets the first four, and zeroes the rest. */
struct core_catalog {
	core_uri_t origin;
	uint8_t mac[HN_MAC_SIZE]; /*!< Of the origin's address, if it is known. */
	size_t services_max;

	/*! \brief Told of a link once for as long as it is listed and has that fault. */
	void (*skipped)(core_catalog_t *catalog, span_t link, const char *reason);

	size_t service_count, reserved_count, skipped_count;
	bool guest; /*!< The origin was last seen on an isolated link. */
	hn_map_t entries;
	uint64_t edition;
};

/*!
 * \brief Makes the claims those of a document, for the present home.
 *
 * \param endpoints  The result of an endpoint lookup (RFC 9176 6.4), or empty.
 */
void core_catalog_update(core_catalog_t *catalog, span_t links, span_t endpoints);

/*! \brief Withdraws all claims. */
void core_catalog_clear(core_catalog_t *catalog);
