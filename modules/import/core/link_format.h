// SPDX-License-Identifier: GPL-3.0-or-later

/*!
 * \file
 * \brief Reads CoRE link format (RFC 6690 2), also with white space and stray separators.
 */

#pragma once

#include "modules/import/formats/span.h"

#define CORE_LINK_SIZE_MAX   2048
#define CORE_LINK_PARAMS_MAX 32

typedef struct {
	span_t name;
	span_t value;  /*!< Without quotes and escapes; `at` is NULL for a flag. */
	bool extended; /*!< It was written as `name*`, and is decoded. */
} core_param_t;

typedef struct {
	span_t text;       /*!< All of it, as it was written. */
	const char *error; /*!< Why it cannot be read, or NULL. */
	span_t target;
	size_t count;
	core_param_t params[CORE_LINK_PARAMS_MAX];
	size_t used;
	char values[CORE_LINK_SIZE_MAX];
} core_link_t;

/*! \brief Takes the next link, good or bad, off a document. False at its end. */
bool core_link_next(span_t *document, core_link_t *link);

/*! \brief The first parameter of this name, or NULL. */
const core_param_t *core_link_find(const core_link_t *link, const char *name);

/*! \brief Its value; empty if there is none. */
span_t core_link_value(const core_link_t *link, const char *name);

/*! \brief Is it this word, in any letter case? */
bool core_word_is(span_t span, const char *word);

/*! \brief Is it empty, or has it a link that can be read? */
bool core_is_link_format(span_t document);
