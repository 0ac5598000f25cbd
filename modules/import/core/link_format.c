// SPDX-License-Identifier: GPL-3.0-or-later

#include <strings.h>

#include "common/base/util.h"
#include "modules/import/core/link_format.h"

/*! \brief So many links' starts can a quoted string swallow, which keeps reading linear. */
#define BRACKETS_MAX 16

static char lower(char c)
{
	return (c >= 'A' && c <= 'Z') ? c - 'A' + 'a' : c;
}

bool core_word_is(span_t span, const char *word)
{
	size_t same = 0;
	while (same < span.size && word[same] != '\0' && lower(span.at[same]) == word[same]) {
		same++;
	}
	return same == span.size && word[same] == '\0';
}

/*! \brief Takes all before a separator that is not in a quoted string. */
static span_t cut_unquoted(span_t *text, char separator)
{
	bool quoted = false;
	size_t size = 0, brackets = 0;
	for (; size < text->size && (quoted || text->at[size] != separator); size++) {
		if (quoted && text->at[size] == '\\' && size + 1 < text->size) {
			size++;
		} else if (text->at[size] == '"') {
			quoted = !quoted;
		} else if (quoted && text->at[size] == '<' && ++brackets > BRACKETS_MAX) {
			break;
		}
	}
	span_t before = { text->at, size };
	*text = span_between(text->at + size + (size < text->size), span_end(*text));
	return before;
}

static span_t unquote(core_link_t *link, span_t value)
{
	char *start = link->values + link->used;
	size_t size = 0, i = 0;
	for (; i < value.size && value.at[i] != '"'; i++) {
		i += value.at[i] == '\\' && i + 1 < value.size;
		start[size++] = value.at[i];
	}
	if (i + 1 != value.size) {
		link->error = "a quoted value does not end properly";
	}
	link->used += size;
	return (span_t){ start, size };
}

/*! \brief Turns `ins*=UTF-8'de'K%C3%BCche` into a plain parameter (RFC 8187). */
static void decode_extended(core_link_t *link, core_param_t *param)
{
	span_t rest = param->value;
	if (core_word_is(span_cut(&rest, '\''), "utf-8") && rest.size > 0 &&
	    memchr(rest.at, '\'', rest.size) != NULL) {
		span_cut(&rest, '\'');
		param->extended = true;
		param->name.size--;
		param->value = span_unescape(rest, "%", link->values + link->used, rest.size);
		link->used += param->value.size;
	}
}

static bool has_extended(const core_link_t *link, span_t name)
{
	for (const core_param_t *each = link->params; each < link->params + link->count; each++) {
		if (each->extended && each->name.size == name.size &&
		    strncasecmp(each->name.at, name.at, name.size) == 0) {
			return true;
		}
	}
	return false;
}

/*! \brief A plain parameter beside an extended one is for older readers (RFC 8187 4.2). */
static void drop_fallbacks(core_link_t *link)
{
	for (size_t i = link->count; i-- > 0;) {
		core_param_t *param = &link->params[i];
		if (!param->extended && has_extended(link, param->name)) {
			memmove(param, param + 1, (--link->count - i) * sizeof(*param));
		}
	}
}

static void read_param(core_link_t *link, span_t text)
{
	bool is_flag = memchr(text.at, '=', text.size) == NULL;
	core_param_t param = { span_trim(span_cut(&text, '=')) };
	text = span_trim(text);
	if (param.name.size == 0) {
		link->error = "an attribute has no name";
		return;
	} else if (link->count == CORE_LINK_PARAMS_MAX) {
		link->error = "it has too many attributes";
		return;
	}
	for (size_t i = 0; i < param.name.size; i++) {
		uint8_t byte = param.name.at[i];
		if (byte <= ' ' || byte > '~' || strchr("\"<>", byte) != NULL) {
			link->error = "an attribute has a bad name";
		}
	}

	if (span_skip(&text, "\"")) {
		param.value = unquote(link, text);
	} else if (memchr(text.at, '"', text.size) != NULL) {
		link->error = "an unquoted value has a quote";
	} else if (!is_flag) {
		param.value = text;
		if (param.name.size > 1 && param.name.at[param.name.size - 1] == '*') {
			decode_extended(link, &param);
		}
	}
	link->params[link->count++] = param;
}

/*! \brief A stray quote would swallow the links that follow, so go on at the first of them. */
static void resume_after(span_t *document, core_link_t *link, const char *target_end)
{
	span_t rest = span_between(target_end, span_end(link->text));
	while (rest.size > 0) {
		const char *end = span_end(span_cut(&rest, ','));
		while (rest.size > 0 && is_blank(rest.at[0])) {
			rest = span_between(rest.at + 1, span_end(rest));
		}
		if (rest.size > 0 && rest.at[0] == '<') {
			link->text = span_between(link->text.at, end);
			*document = span_between(rest.at, span_end(*document));
			return;
		}
	}
}

bool core_link_next(span_t *document, core_link_t *link)
{
	span_skip(document, "\xef\xbb\xbf");
	while (document->size > 0 && (is_blank(document->at[0]) || document->at[0] == ',')) {
		*document = span_between(document->at + 1, span_end(*document));
	}
	if (document->size == 0) {
		return false;
	}

	// A target may hold commas, but no bracket: one that is left open ends at the next link.
	const char *start = document->at, *end = start + 1;
	while (*start == '<' && end < span_end(*document) && *end != '>' && *end != '<') {
		end++;
	}
	bool has_target = *start == '<' && end < span_end(*document) && *end == '>';
	if (has_target) {
		*document = span_between(end + 1, span_end(*document));
	}

	// No further than a link can reach, or each bad one would cost the whole document.
	span_t window = { document->at, MIN(document->size, CORE_LINK_SIZE_MAX + 1) };
	span_t params = cut_unquoted(&window, ',');
	*document = span_between(window.at, span_end(*document));
	if (params.size > CORE_LINK_SIZE_MAX) {
		params = span_between(params.at, span_end(span_cut(document, ',')));
	}

	link->text = span_between(start, span_end(params));
	link->target = span_trim(span_between(start + 1, end));
	link->count = link->used = 0;
	link->error = !has_target ? "it has no target in angle brackets"
	              : (link->text.size > CORE_LINK_SIZE_MAX) ? "it is too long"
	                                                       : NULL;
	while (link->error == NULL && params.size > 0) {
		span_t param = span_trim(cut_unquoted(&params, ';'));
		if (param.size > 0) {
			read_param(link, param);
		}
	}
	if (link->error != NULL) {
		resume_after(document, link, has_target ? end : start);
	}
	drop_fallbacks(link);
	return true;
}

const core_param_t *core_link_find(const core_link_t *link, const char *name)
{
	for (size_t i = 0; i < link->count; i++) {
		if (core_word_is(link->params[i].name, name)) {
			return &link->params[i];
		}
	}
	return NULL;
}

span_t core_link_value(const core_link_t *link, const char *name)
{
	const core_param_t *param = core_link_find(link, name);
	return (param != NULL && param->value.at != NULL) ? param->value : span_of("");
}

bool core_is_link_format(span_t document)
{
	core_link_t link;
	bool empty = true;
	while (core_link_next(&document, &link)) {
		if (link.error == NULL) {
			return true;
		}
		empty = false;
	}
	return empty;
}
