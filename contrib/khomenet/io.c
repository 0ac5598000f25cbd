// SPDX-License-Identifier: GPL-3.0-or-later

#include "contrib/khomenet/io.h"

#include <errno.h>
#include <poll.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#define FIRST_CAPACITY (64 << 10)

static void print_line(const char *prefix, const char *format, va_list arguments)
{
	flockfile(stderr);
	fputs(prefix, stderr);
	vfprintf(stderr, format, arguments);
	fputc('\n', stderr);
	funlockfile(stderr);
}

outcome_t fail(outcome_t outcome, const char *format, ...)
{
	va_list arguments;
	va_start(arguments, format);
	print_line("error: ", format, arguments);
	va_end(arguments);
	return outcome;
}

void warning(const char *format, ...)
{
	va_list arguments;
	va_start(arguments, format);
	print_line("warning: ", format, arguments);
	va_end(arguments);
}

outcome_t parse_number(uint32_t *number, const char *what, const char *text, uint32_t least,
                       uint32_t most)
{
	char *end = NULL;
	long long value = strtoll(text, &end, 10);
	if (end == text || *end != '\0' || value < least || value > most) {
		return fail(BAD_USAGE, "the %s '%s' is not a number from %u to %u", what, text,
		            least, most);
	}
	*number = value;
	return DONE;
}

outcome_t fail_on_path(const char *action, const char *path, int error)
{
	const char *advice = (error == EACCES) ? "; run this as root or in knotd's group" : "";
	return fail(FAILED, "cannot %s '%s' (%s)%s", action, path, strerror(error), advice);
}

int wait_for(int fd, short events, hn_time_t deadline)
{
	struct pollfd watch = { .fd = fd, .events = events };
	for (hn_time_t now = hn_clock(); now < deadline; now = hn_clock()) {
		int ready = poll(&watch, 1, (int)(deadline - now));
		if (ready > 0) {
			return 0;
		}
		if (ready < 0 && errno != EINTR) {
			return errno;
		}
	}
	return ETIMEDOUT;
}

static int grow(input_t *input, size_t *capacity, size_t capacity_max)
{
	if (*capacity >= capacity_max) {
		return EMSGSIZE;
	}
	*capacity = (*capacity == 0) ? FIRST_CAPACITY : 2 * *capacity;
	*capacity = (*capacity < capacity_max) ? *capacity : capacity_max;
	char *text = realloc(input->text, *capacity);
	if (text == NULL) {
		return ENOMEM;
	}
	input->text = text;
	return 0;
}

static int fill(input_t *input, int fd, bool one_line, size_t capacity_max, hn_time_t deadline)
{
	*input = (input_t){ 0 };
	size_t capacity = 0;
	while (true) {
		int error = (input->size == capacity) ? grow(input, &capacity, capacity_max) : 0;
		if (error == 0) {
			error = wait_for(fd, POLLIN, deadline);
		}
		if (error != 0) {
			return error;
		}

		char *end = input->text + input->size;
		ssize_t size = read(fd, end, capacity - input->size);
		if (size <= 0) {
			return (size == 0) ? 0 : errno;
		}
		const char *newline = one_line ? memchr(end, '\n', size) : NULL;
		if (newline != NULL) {
			input->size = newline - input->text;
			return 0;
		}
		input->size += size;
	}
}

int input_read(input_t *input, int fd, bool one_line, hn_time_t deadline)
{
	return fill(input, fd, one_line, INPUT_MAX, deadline);
}

int input_read_within(input_t *input, int fd, size_t size_max, hn_time_t deadline)
{
	return fill(input, fd, false, size_max + 1, deadline);
}
