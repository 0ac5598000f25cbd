// SPDX-License-Identifier: GPL-3.0-or-later

/*!
 * \file
 * \brief One POST of JSON by HTTP or HTTPS, made off the loop. Loop only, but for the URL's check.
 *
 * The certificate is checked against the system's authorities. No redirect is followed and no
 * proxy used. libcurl is opened at the first request: it would cost every router memory.
 */

#pragma once

#include <jansson.h>

#include "common/base/timer.h"

#define FETCH_URL_MAX   1024
#define FETCH_TOKEN_MAX 512
#define FETCH_REPLY_MAX 16384 /*!< A longer body counts as none. */
#define FETCHES_MAX     8     /*!< At one time, with the cancelled ones that have not ended. */

typedef struct {
	const char *url;
	const char *token; /*!< For `Authorization: Bearer`, or NULL. */
	const json_t *body;
	hn_time_t timeout; /*!< For all of it. */
} fetch_request_t;

typedef struct {
	unsigned status; /*!< 0 if no reply came. */
	bool unsent;     /*!< The fault is ours: libcurl is missing, or cannot start. */
	bool timed_out;
	json_t *body;    /*!< NULL unless it is JSON. Freed after the callback. */
	char error[320]; /*!< Safe to show. Empty if and only if the status is 2xx. */
} fetch_reply_t;

typedef struct fetch fetch_t;
typedef void (*fetch_done_f)(void *context, const fetch_reply_t *reply);

/*! \brief Why this is no `http://` or `https://` URL that can be asked, or NULL. Any thread. */
const char *fetch_url_fault(const char *url);

/*! \brief Does it start with https://, in any letter case (RFC 3986 3.1)? */
bool fetch_url_is_secure(const char *url);

/*! \brief Is it 1 to FETCH_TOKEN_MAX visible ASCII characters? */
bool fetch_token_is_sound(const char *token);

/*!
 * \brief Copies a request and starts it. \a done follows once, and never inside this call.
 *
 * \return A handle that lasts until \a done is called. NULL, and no callback, for a bad URL or
 *         token, at FETCHES_MAX, or for lack of memory.
 */
fetch_t *fetch_post(const fetch_request_t *request, fetch_done_f done, void *context);

/*! \brief No callback follows, though the request may still arrive. Safe for NULL. */
void fetch_cancel(fetch_t *fetch);
