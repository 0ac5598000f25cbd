// SPDX-License-Identifier: GPL-3.0-or-later

/*!
 * \file
 * \brief A lease apart from its times: an address, and the device and name that it went to.
 *
 * One is kept for each lease, so it takes only the bytes that it needs and holds no pointer.
 */

#pragma once

#include "common/names/claim.h"
#include "modules/import/leases/label.h"

typedef struct {
	hn_addr_t addr;
	uint8_t mac[HN_MAC_SIZE];
	uint8_t label_kind; /*!< A label_kind_t. */
	uint8_t client_id_size, host_name_size, label_size;
	char texts[]; /*!< Those three; the label's size counts its final zero. */
} grant_t;

static inline size_t grant_size(const grant_t *grant)
{
	return sizeof(*grant) + grant->client_id_size + grant->host_name_size + grant->label_size;
}

static inline hn_owner_t grant_owner(const grant_t *grant)
{
	hn_owner_t owner = { .client_id_size = grant->client_id_size,
		             .client_id = (const uint8_t *)grant->texts };
	memcpy(owner.mac, grant->mac, HN_MAC_SIZE);
	return owner;
}

/*! \brief As it was sent; empty if the label is verbatim. */
static inline span_t grant_host_name(const grant_t *grant)
{
	return (span_t){ grant->texts + grant->client_id_size, grant->host_name_size };
}

static inline const char *grant_label(const grant_t *grant)
{
	return grant->texts + grant->client_id_size + grant->host_name_size;
}
