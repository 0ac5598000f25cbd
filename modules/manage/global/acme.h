// SPDX-License-Identifier: GPL-3.0-or-later

/*!
 * \file
 * \brief Keeps a certificate for the router's global name: issued, served, and in TLSA. Loop only.
 */

#pragma once

#include <jansson.h>

/*! \brief Starts or reconfigures. With no \a directory, no certificate is asked for or used. */
void acme_start(const char *directory, const char *command_socket);

void acme_stop(void);

/*! \brief Follows the name, its zone, the server's port and its other certificate. */
void acme_review(void);

/*! \brief Skips the wait after a failure, also after that of the order which is under way. */
void acme_retry(void);

/*! \brief The name and the end of the certificate in use, or null. */
json_t *acme_json(void);

/*! \brief Why the last attempt failed, or NULL. */
const char *acme_failure(void);
