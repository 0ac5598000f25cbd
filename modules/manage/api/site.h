// SPDX-License-Identifier: GPL-3.0-or-later

/*!
 * \file
 * \brief Is a request meant for this router, and does it come from its own page?
 */

#pragma once

#include "common/net/home.h"

#define ALIASES_MAX 16

typedef struct {
	size_t count;
	knot_dname_storage_t each[ALIASES_MAX]; /*!< In lower case. */
} aliases_t;

/*! \brief A host with its port. */
typedef char authority_t[KNOT_DNAME_MAXLEN + sizeof(":65535")];

/*! \brief Decodes the escapes of unreserved characters (RFC 3986 6.2.2.2). Returns the length. */
size_t site_normalise(char *text);

/*!
 * \brief Splits a request's target in absolute form, or else returns false (RFC 9112 3.2.2).
 *
 * \param authority  Empty if it does not fit.
 */
bool site_split_target(const char **target, authority_t authority);

/*! \brief Has it the syntax of a Host header? */
bool site_is_host(const char *host);

/*! \brief Checks a Host header. Any port will do, since one may be forwarded to ours. */
bool site_is_ours(const char *host, const hn_addr_t *local, const hn_home_t *home,
                  const aliases_t *aliases);

/*! \brief Does an Origin header name the site of a Host header? */
bool site_is_origin(const char *host, const char *origin);

/*! \brief Checks a Content-Type header, or NULL. */
bool site_type_is_json(const char *type);
