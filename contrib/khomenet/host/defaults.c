// SPDX-License-Identifier: GPL-3.0-or-later

#include "contrib/khomenet/host/defaults.h"

#include <errno.h>
#include <fcntl.h>
#include <libknot/errcode.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>
#include <unistd.h>
#include <unistr.h>

#include "common/base/text.h"
#include "modules/import/formats/encoding.h"

#define BLANKS " \t"

#define FILE_SIZE_MAX (2 * DEFAULTS_SIZE_MAX + 2) // In UTF-16, with its mark.

typedef struct {
	char *at;
	unsigned line;
} cursor_t;

static outcome_t complain(unsigned line, const char *subject, const char *fault)
{
	return fail(BAD_USAGE, "'" DEFAULTS_PATH "', line %u: '%.60s' %s", line,
	            hn_text(subject, strlen(subject)).text, fault);
}

static outcome_t refuse_file(void)
{
	return fail(BAD_USAGE, "'" DEFAULTS_PATH "' is not text of at most %d bytes",
	            DEFAULTS_SIZE_MAX);
}

/*! \brief Keeps the bytes as a string whose lines end in LF. */
static outcome_t keep_text(char *text, const char *bytes, size_t size)
{
	if (size > DEFAULTS_SIZE_MAX || memchr(bytes, '\0', size) != NULL) {
		return refuse_file();
	}
	for (size_t i = 0; i < size; i++) {
		if (bytes[i] != '\r') {
			*text++ = bytes[i];
		}
	}
	*text = '\0';
	return DONE;
}

static outcome_t load(char *text)
{
	text[0] = '\0';
	int fd = open(DEFAULTS_PATH, O_RDONLY | O_NONBLOCK | O_CLOEXEC);
	if (fd < 0 && errno == ENOENT) {
		return DONE;
	}
	input_t input = { 0 };
	int error =
		(fd < 0) ? errno
			 : input_read_within(&input, fd, FILE_SIZE_MAX,
	                                     hn_clock() + (hn_time_t)DEFAULT_TIMEOUT * HN_SECOND);
	if (fd >= 0) {
		close(fd);
	}
	if (error == 0 && encoding_normalise(&input.text, &input.size) != KNOT_EOK) {
		error = ENOMEM;
	}
	outcome_t outcome =
		(error == EMSGSIZE) ? refuse_file()
		: (error == 0 && input.text != NULL)
			? keep_text(text, input.text, input.size)
			: fail(FAILED, "cannot read '" DEFAULTS_PATH "' (%s)", strerror(error));
	free(input.text);
	return outcome;
}

/*! \brief Passes blanks and a comment. True if that was all of the line, which is then passed. */
static bool pass_line_end(cursor_t *cursor)
{
	cursor->at += strspn(cursor->at, BLANKS);
	if (*cursor->at == '#' || *cursor->at == ';') {
		cursor->at += strcspn(cursor->at, "\n");
	}
	if (*cursor->at == '\n') {
		cursor->at++;
		cursor->line++;
		return true;
	}
	return *cursor->at == '\0';
}

/*! \brief Ends the value in place, without its outer quotes. NULL if they are wrong. */
static char *take_value(cursor_t *cursor)
{
	char *in = cursor->at + strspn(cursor->at, BLANKS), *value = in, *out = in;
	bool quoted = *in == '"' || *in == '\'';
	int end = quoted ? *in++ : '\n';
	for (; *in != end && *in != '\0'; in++) {
		bool escape = *in == '\\' && end != '\'' && in[1] != '\0';
		if (escape && in[1] == '\n') {
			in++;
			cursor->line++;
			continue;
		}
		in += escape && quoted && strchr("\"\\$`", in[1]) != NULL;
		cursor->line += *in == '\n';
		*out++ = *in;
	}
	if (quoted && *in++ == '\0') {
		return NULL;
	}
	cursor->at = in;
	bool alone = pass_line_end(cursor);
	*out = '\0';
	return alone ? value : NULL;
}

/*! \brief Ends a word in place, without its quotes. Returns what follows; NULL if one is open. */
static char *take_word(char *in)
{
	char *out = in;
	int quote = 0;
	for (; *in != '\0' && (quote != 0 || strchr(BLANKS "\n", *in) == NULL); in++) {
		if (*in == quote) {
			quote = 0;
		} else if (quote == 0 && (*in == '"' || *in == '\'')) {
			quote = (unsigned char)*in;
		} else {
			in += *in == '\\' && quote != '\'' && in[1] != '\0';
			*out++ = *in;
		}
	}
	in += *in != '\0';
	*out = '\0';
	return (quote == 0) ? in : NULL;
}

/*! \return NULL, or what is wrong with the value. */
static const char *split(char *value, char **words, int *count)
{
	*count = 1;
	while (*(value += strspn(value, BLANKS "\n")) != '\0') {
		if (*value == '#') {
			value += strcspn(value, "\n");
			continue;
		}
		if (*count > DEFAULTS_WORDS_MAX) {
			return "has too many words";
		}
		char *word = words[(*count)++] = value;
		if ((value = take_word(word)) == NULL) {
			return "has a quote that is not closed";
		}
		if (u8_check((const uint8_t *)word, strlen(word)) != NULL) {
			return "is not UTF-8; save the file in that encoding";
		}
	}
	words[*count] = NULL;
	return NULL;
}

static const char *read_switch(bool *on, char *value)
{
	static const char *const SPELLINGS[] = {
		"no", "yes", "off", "on", "false", "true", "0", "1"
	};
	char *words[DEFAULTS_WORDS_MAX + 2];
	int count = 0;
	bool one = split(value, words, &count) == NULL && count == 2;
	for (size_t i = 0; one && i < sizeof(SPELLINGS) / sizeof(*SPELLINGS); i++) {
		if (strcasecmp(words[1], SPELLINGS[i]) == 0) {
			*on = i % 2 == 1;
			return NULL;
		}
	}
	return "is neither yes nor no";
}

static outcome_t read_assignment(defaults_t *defaults, const char *variable, cursor_t *cursor)
{
	unsigned line = cursor->line;
	char *name = cursor->at;
	if (strncmp(name, "export ", strlen("export ")) == 0) {
		name += strlen("export ");
		name += strspn(name, BLANKS);
	}
	char *end = name + strcspn(name, BLANKS "=\n"), *sign = end + strspn(end, BLANKS);
	if (*sign != '=') {
		name[strcspn(name, "\n")] = '\0';
		return complain(line, name, "is not like NAME=\"value\"");
	}
	*end = '\0';
	cursor->at = sign + 1;

	char *value = take_value(cursor);
	const char *fault = NULL;
	if (value == NULL) {
		fault = "has a quote that is not closed, or text after the closing one";
	} else if (strcmp(name, variable) == 0) {
		fault = split(value, defaults->words, &defaults->count);
	} else if (strcmp(name, "SLEEP_PROXY") == 0) {
		fault = read_switch(&defaults->sleep_proxy, value);
	} else if (strcmp(name, "REGISTER_OPTIONS") != 0 && strcmp(name, "SLEEP_OPTIONS") != 0) {
		fault = "is none of REGISTER_OPTIONS, SLEEP_OPTIONS and SLEEP_PROXY";
	}
	return (fault == NULL) ? DONE : complain(line, name, fault);
}

outcome_t defaults_parse(defaults_t *defaults, const char *variable)
{
	defaults->sleep_proxy = true;
	defaults->count = 1;
	defaults->words[1] = NULL;
	outcome_t outcome = DONE;
	for (cursor_t cursor = { defaults->text, 1 }; outcome == DONE && *cursor.at != '\0';) {
		if (!pass_line_end(&cursor)) {
			outcome = read_assignment(defaults, variable, &cursor);
		}
	}
	return outcome;
}

outcome_t defaults_read(defaults_t *defaults, const char *variable)
{
	outcome_t outcome = load(defaults->text);
	return (outcome == DONE) ? defaults_parse(defaults, variable) : outcome;
}
