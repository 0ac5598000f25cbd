// SPDX-License-Identifier: GPL-3.0-or-later

#include <libdnssec/random.h>

#include "common/base/bytes.h"
#include "common/base/util.h"
#include "modules/import/core/lookup/message.h"

#define VERSION        1
#define TOKEN_MAX      8
#define PAYLOAD_MARKER 0xff
#define BLOCK_MORE     0x08
#define BLOCK_SZX      0x07

typedef struct {
	size_t count;
	lookup_text_t segments[2];
} path_t;

lookup_text_t lookup_text(const char *text)
{
	return (lookup_text_t){ (const uint8_t *)text, strlen(text) };
}

bool lookup_text_is(lookup_text_t text, const char *other)
{
	return text.size == strlen(other) && memcmp(text.bytes, other, text.size) == 0;
}

static lookup_path_t identify(const path_t *path)
{
	static const char *const known[][2] = {
		[LOOKUP_DISCOVERY] = { ".well-known", "core" },
		[LOOKUP_RESOURCES] = { "rd-lookup", "res" },
		[LOOKUP_ENDPOINTS] = { "rd-lookup", "ep" },
	};
	for (size_t i = LOOKUP_DISCOVERY; i < HN_COUNT(known) && path->count == 2; i++) {
		if (lookup_text_is(path->segments[0], known[i][0]) &&
		    lookup_text_is(path->segments[1], known[i][1])) {
			return i;
		}
	}
	return LOOKUP_UNKNOWN;
}

/*! \brief The first reason stays, except that a bad option goes before all (RFC 7252 5.4.1). */
static void refuse(lookup_request_t *request, uint8_t code, const char *reason)
{
	if (request->error == 0 || code == COAP_RESPONSE_CODE_BAD_OPTION) {
		request->error = code;
		request->reason = reason;
	}
}

static void read_block(lookup_request_t *request, lookup_text_t value)
{
	unsigned number = coap_decode_var_bytes(value.bytes, value.size);
	request->blockwise = true;
	request->block = number >> 4;
	request->szx = number & BLOCK_SZX;
	if (request->szx > LOOKUP_SZX_MAX) {
		refuse(request, COAP_RESPONSE_CODE_BAD_REQUEST, "reserved block size");
	}
}

/*! \brief One of a wrong length, or one too many, counts as unknown (RFC 7252 5.4.3, 5.4.5). */
static bool is_known(unsigned number, const coap_option_t *option)
{
	static const struct {
		uint16_t number, least, most;
		bool repeatable;
	} known[] = {
		{ COAP_OPTION_URI_HOST, 1, 255 },
		{ COAP_OPTION_ETAG, 1, 8, true },
		{ COAP_OPTION_URI_PORT, 0, 2 },
		{ COAP_OPTION_URI_PATH, 0, 255, true },
		{ COAP_OPTION_URI_QUERY, 0, 255, true },
		{ COAP_OPTION_ACCEPT, 0, 2 },
		{ COAP_OPTION_BLOCK2, 0, 3 },
		{ COAP_OPTION_SIZE2, 0, 4 },
		{ COAP_OPTION_PROXY_URI, 1, 1034 },
		{ COAP_OPTION_PROXY_SCHEME, 1, 255 },
	};
	for (size_t i = 0; i < HN_COUNT(known); i++) {
		if (known[i].number == number) {
			return option->length >= known[i].least &&
			       option->length <= known[i].most &&
			       (option->delta > 0 || known[i].repeatable);
		}
	}
	return false;
}

static void read_option(lookup_request_t *request, path_t *path, unsigned number,
                        lookup_text_t value)
{
	switch (number) {
	case COAP_OPTION_URI_PATH:
		if (path->count++ < HN_COUNT(path->segments)) {
			path->segments[path->count - 1] = value;
		}
		break;
	case COAP_OPTION_URI_QUERY:
		if (request->query_count == LOOKUP_QUERIES_MAX) {
			refuse(request, COAP_RESPONSE_CODE_BAD_REQUEST, "too many parameters");
		} else if (value.size > 0) {
			request->queries[request->query_count++] = value;
		}
		break;
	case COAP_OPTION_ACCEPT:
		if (coap_decode_var_bytes(value.bytes, value.size) !=
		    COAP_MEDIATYPE_APPLICATION_LINK_FORMAT) {
			refuse(request, COAP_RESPONSE_CODE_NOT_ACCEPTABLE, "only link format");
		}
		break;
	case COAP_OPTION_ETAG:
		if (value.size == LOOKUP_ETAG_SIZE && request->etag_count < LOOKUP_ETAGS_MAX) {
			memcpy(request->etags[request->etag_count++], value.bytes, value.size);
		}
		break;
	case COAP_OPTION_BLOCK2:
		read_block(request, value);
		break;
	case COAP_OPTION_SIZE2:
		request->wants_size = true;
		break;
	case COAP_OPTION_PROXY_URI:
	case COAP_OPTION_PROXY_SCHEME:
		refuse(request, COAP_RESPONSE_CODE_PROXYING_NOT_SUPPORTED, "not a proxy");
		break;
	default:
		break;
	}
}

static bool read_options(lookup_request_t *request, hn_reader_t *reader)
{
	path_t path = { 0 };
	unsigned number = 0;
	while (reader->left > 0 && reader->next[0] != PAYLOAD_MARKER) {
		coap_option_t option;
		size_t size = coap_opt_parse(reader->next, reader->left, &option);
		if (size == 0 || hn_read_bytes(reader, size) == NULL ||
		    number + option.delta > UINT16_MAX) {
			return false;
		}
		number += option.delta;
		bool critical = number % 2 == 1;
		if (is_known(number, &option)) {
			read_option(request, &path, number,
			            (lookup_text_t){ option.value, option.length });
		} else if (critical) {
			refuse(request, COAP_RESPONSE_CODE_BAD_OPTION,
			       "unknown or bad critical option");
		}
		request->passing_size += (!critical || number == COAP_OPTION_BLOCK2) ? size : 0;
	}
	request->path = identify(&path);
	return reader->left != 1; // A marker with no payload.
}

lookup_verdict_t lookup_request_read(lookup_request_t *request, const uint8_t *wire, size_t size)
{
	hn_reader_t reader = { wire, size };
	unsigned first = hn_read_number(&reader, 1), code = hn_read_number(&reader, 1);
	unsigned type = (first >> 4) & 0x03, token_size = first & 0x0f;
	*request = (lookup_request_t){
		.size = size,
		.passing_size = token_size,
		.confirmable = type == COAP_MESSAGE_CON,
		.id = hn_read_number(&reader, 2),
		.szx = LOOKUP_SZX_MAX,
	};
	if (reader.failed || first >> 6 != VERSION || type > COAP_MESSAGE_NON) {
		return LOOKUP_IGNORE;
	}

	request->token = (lookup_text_t){ hn_read_bytes(&reader, token_size), token_size };
	if (reader.failed || token_size > TOKEN_MAX || code == COAP_EMPTY_CODE ||
	    COAP_RESPONSE_CLASS(code) != 0 || !read_options(request, &reader)) {
		return request->confirmable ? LOOKUP_RESET : LOOKUP_IGNORE;
	}

	if (code != COAP_REQUEST_CODE_GET) { // At any path (RFC 7252 5.8).
		refuse(request, COAP_RESPONSE_CODE_NOT_ALLOWED, "only GET");
	} else if (request->path == LOOKUP_UNKNOWN) {
		refuse(request, COAP_RESPONSE_CODE_NOT_FOUND, "see /.well-known/core");
	}
	return (request->error == COAP_RESPONSE_CODE_BAD_OPTION && !request->confirmable)
	               ? LOOKUP_IGNORE
	               : LOOKUP_ANSWER;
}

lookup_reply_t lookup_failure(uint8_t code, const char *reason)
{
	return (lookup_reply_t){ .code = code, .payload = lookup_text(reason) };
}

typedef struct {
	hn_writer_t writer;
	uint16_t last;
} options_t;

static void write_option(options_t *options, uint16_t number, const uint8_t *value, size_t size)
{
	uint8_t option[16];
	size = coap_opt_encode(option, sizeof(option), number - options->last, value, size);
	hn_write_bytes(&options->writer, option, size);
	options->last = number;
}

static void write_number(options_t *options, uint16_t number, uint32_t value)
{
	uint8_t bytes[sizeof(value)];
	write_option(options, number, bytes, coap_encode_var_safe(bytes, sizeof(bytes), value));
}

static void write_options(options_t *options, const lookup_request_t *request,
                          const lookup_reply_t *reply)
{
	bool content = reply->code == COAP_RESPONSE_CODE_CONTENT;
	if (reply->tagged) {
		write_option(options, COAP_OPTION_ETAG, reply->etag, sizeof(reply->etag));
	}
	if (content) {
		write_number(options, COAP_OPTION_CONTENT_FORMAT,
		             COAP_MEDIATYPE_APPLICATION_LINK_FORMAT);
	}
	if (reply->max_age > 0) {
		write_number(options, COAP_OPTION_MAXAGE, reply->max_age);
	}
	if (reply->blockwise) {
		write_number(options, COAP_OPTION_BLOCK2,
		             reply->block << 4 | (reply->more ? BLOCK_MORE : 0) | reply->szx);
	}
	if (content && request->wants_size) {
		write_number(options, COAP_OPTION_SIZE2, reply->total_size);
	}
}

/*! \brief Counts up, as a client drops a message whose ID it has seen lately (RFC 7252 4.5). */
static uint16_t next_id(void)
{
	static uint16_t id;
	if (id == 0) {
		id = dnssec_random_uint16_t();
	}
	return id++;
}

size_t lookup_reply_write(uint8_t wire[LOOKUP_MESSAGE_MAX], const lookup_request_t *request,
                          const lookup_reply_t *reply)
{
	bool reset = reply->code == COAP_EMPTY_CODE;
	unsigned type = reset                  ? COAP_MESSAGE_RST
	                : request->confirmable ? COAP_MESSAGE_ACK
	                                       : COAP_MESSAGE_NON;
	options_t options = { { wire, LOOKUP_MESSAGE_MAX } };
	hn_writer_t *writer = &options.writer;
	hn_write_number(writer, VERSION << 6 | type << 4 | (reset ? 0 : request->token.size), 1);
	hn_write_number(writer, reply->code, 1);
	hn_write_number(writer, (type == COAP_MESSAGE_NON) ? next_id() : request->id, 2);
	if (reset) {
		return writer->size;
	}

	hn_write_bytes(writer, request->token.bytes, request->token.size);
	write_options(&options, request, reply);
	if (reply->payload.size > 0) {
		hn_write_number(writer, PAYLOAD_MARKER, 1);
		hn_write_bytes(writer, reply->payload.bytes, reply->payload.size);
	}
	return writer->size;
}
