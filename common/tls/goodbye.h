// SPDX-License-Identifier: GPL-3.0-or-later

/*!
 * \file
 * \brief The last alert of a TLS session, which GnuTLS leaves to its user.
 */

#pragma once

#include <gnutls/gnutls.h>

/*!
 * \brief Sends the alert for a fatal \a error of GnuTLS, or else close_notify (RFC 8446 6).
 *
 * Nothing follows the other end's fatal alert. It does not wait for a socket that is full.
 */
static inline void hn_tls_goodbye(gnutls_session_t tls, int error)
{
	if (gnutls_error_is_fatal(error) && error != GNUTLS_E_PREMATURE_TERMINATION) {
		(void)gnutls_alert_send_appropriate(tls, error);
	} else {
		(void)gnutls_bye(tls, GNUTLS_SHUT_WR);
	}
}
