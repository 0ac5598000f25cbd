// SPDX-License-Identifier: GPL-3.0-or-later

/*!
 * \file
 * \brief The lookup interface of a resource directory, for the home's CoAP services. Loop only.
 */

#pragma once

#include <jansson.h>
#include <stdint.h>

#define MOD_LOOKUP_PORT "\x0blookup-port"

/*! \brief Listens on a port, or with 0 stops. A port that is taken is tried again and again. */
void lookup_configure(uint16_t port);

/*! \brief JSON's null while it is off. */
json_t *lookup_status(void);
