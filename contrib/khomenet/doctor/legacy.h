// SPDX-License-Identifier: GPL-3.0-or-later

/*!
 * \file
 * \brief Puts what `iptables-legacy-save` prints into the form that ruleset.h follows.
 */

#pragma once

#include <jansson.h>

#define LEGACY_WORDS_MAX 128 /*!< Of a rule. A longer one may accept or drop anything. */

/*!
 * \brief Appends a dump's chains and rules. An option that is not understood may match or not.
 *
 * \param family  "ip" or "ip6".
 * \param text    Is cut into words.
 */
void legacy_translate(json_t *items, const char *family, char *text);
