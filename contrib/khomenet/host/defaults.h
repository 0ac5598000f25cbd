// SPDX-License-Identifier: GPL-3.0-or-later

/*!
 * \file
 * \brief /etc/default/khomenet, which the systemd unit and the sleep hook take their options from.
 *
 * It looks like a shell script, but nothing in it is expanded or run.
 */

#pragma once

#include "contrib/khomenet/io.h"

#define DEFAULTS_PATH "/etc/default/khomenet"

#define DEFAULTS_SIZE_MAX  65536
#define DEFAULTS_WORDS_MAX 1024

typedef struct {
	bool sleep_proxy;
	int count;
	char *words[DEFAULTS_WORDS_MAX + 2]; /*!< As an argv: from index 1, and ended by NULL. */
	char text[DEFAULTS_SIZE_MAX + 1];    /*!< What the words point into. */
} defaults_t;

/*! \brief Reads the switch and the words of one variable. An absent file is empty. */
outcome_t defaults_read(defaults_t *defaults, const char *variable);

/*! \brief The same for what `text` holds. */
outcome_t defaults_parse(defaults_t *defaults, const char *variable);
