// SPDX-License-Identifier: GPL-3.0-or-later

/*!
 * \file
 * \brief What one reading of a lease file gives, whatever its format.
 */

#pragma once

#include "common/base/map.h"
#include "modules/import/leases/grant.h"

#define LEASES_MAX       65536 /*!< With a name, in one file. */
#define BAD_LINES_MAX    256   /*!< Described, in one file; the rest are only counted. */
#define HOST_NAME_SIZE   255   /*!< The most that a DHCP option holds; also for a client ID. */
#define BAD_LINE_EXCERPT 80

typedef enum {
	END_NEVER,
	END_STAMP,           /*!< Seconds since 1970. */
	END_STAMP_OR_LENGTH, /*!< Those, or the lease's length; the file does not tell. */
	END_UPTIME,          /*!< Seconds since this boot. */
} end_kind_t;

typedef struct {
	end_kind_t kind;
	int64_t seconds;
} lease_end_t;

/*! \brief A lease as a parser found it. */
typedef struct {
	hn_addr_t addr;
	span_t host_name;
	bool refused; /*!< The DHCP server has marked the name as invalid. */
	lease_end_t end;
	int64_t start; /*!< Seconds since 1970, or 0. */
	uint8_t mac[HN_MAC_SIZE];
	size_t client_id_size; /*!< For IPv6, the DUID. */
	uint8_t client_id[HOST_NAME_SIZE];
} lease_record_t;

typedef struct {
	hn_item_t item;
	lease_end_t end;
	int64_t start;
	size_t position; /*!< Orders the leases of a file. */
	grant_t grant;
} lease_t;

typedef struct {
	const char *suffix; /*!< Of the file, where a format has several. */
	const char *unit;   /*!< What the number counts. */
	unsigned number;
	const char *reason;
	uint32_t hash; /*!< Of its text alone, since lines move. */
	uint8_t excerpt_size;
	char excerpt[BAD_LINE_EXCERPT];
} bad_line_t;

/*! \brief All zeros is an empty set. */
typedef struct {
	hn_map_t leases;       /*!< By address. Those without a host name are left out. */
	size_t record_count;   /*!< Those that were replaced or ended too. */
	bad_line_t *bad_lines; /*!< The first BAD_LINES_MAX. */
	size_t bad_line_count;
	bool incomplete; /*!< The text ends inside a record, so more may follow. */
	int error;       /*!< KNOT_ENOMEM or KNOT_ELIMIT if a lease had to be left out. */
} lease_set_t;

/*! \brief Adds a lease in place of an earlier one for its address. */
void lease_set_put(lease_set_t *set, const lease_record_t *record);

/*! \brief Ends the lease of an address, if there is one. */
void lease_set_end(lease_set_t *set, const hn_addr_t *addr);

/*! \brief Notes a bad line; its hash and excerpt are taken from the text. */
void lease_set_reject(lease_set_t *set, bad_line_t line, span_t text);

/*!
 * \brief Takes all leases out of the set, in order of their start and then of the file.
 *
 * \return An array that ends with NULL, or NULL without memory. Free it and each lease.
 */
lease_t **lease_set_take(lease_set_t *set);

void lease_set_clear(lease_set_t *set);

/*! \brief Do two leases give the same name to the same device? */
bool lease_same_holder(const grant_t *a, const grant_t *b);
