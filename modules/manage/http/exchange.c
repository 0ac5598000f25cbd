// SPDX-License-Identifier: GPL-3.0-or-later

#include <poll.h>
#include <stdlib.h>
#include <strings.h>

#include "modules/manage/http/exchange.h"
#include "modules/manage/http/server.h"
#include "modules/manage/manage.h"

#define BACKLOG_MAX 512 // Of a stream, beyond what the socket holds.

typedef struct {
	exchange_t public;
	struct cds_list_head link;
	struct MHD_Connection *connection;
	exchange_f ended;
	bool head_only, too_large, served, replied, suspended, finished;
	unsigned status;
	struct MHD_Response *response; // NULL after the reply, for lack of memory.
	size_t backlog_size;
	char backlog[BACKLOG_MAX];
} state_t;

static const char *const standing_headers[][2] = {
	{ "Cache-Control", "no-store" },
	{ "Content-Security-Policy", "default-src 'self'; base-uri 'none'; form-action 'self'; "
	                             "frame-ancestors 'none'; object-src 'none'" },
	{ "Cross-Origin-Opener-Policy", "same-origin" },
	{ "Cross-Origin-Resource-Policy", "same-origin" },
	{ "Referrer-Policy", "same-origin" },
	{ "X-Content-Type-Options", "nosniff" },
};

static CDS_LIST_HEAD(exchanges);
static exchange_f serve_request;

static state_t *state_of(const exchange_t *exchange)
{
	return HN_OWNER(exchange, state_t, public);
}

typedef struct {
	const char *name, *value;
} search_t;

static enum MHD_Result match_header(void *context, enum MHD_ValueKind kind, const char *name,
                                    const char *value)
{
	search_t *search = context;
	if (strcasecmp(name, search->name) == 0) {
		search->value = (search->value == NULL && value != NULL) ? value : "";
	}
	return MHD_YES;
}

const char *exchange_header(const exchange_t *exchange, const char *name)
{
	search_t search = { name };
	MHD_get_connection_values(state_of(exchange)->connection, MHD_HEADER_KIND, match_header,
	                          &search);
	return search.value;
}

const char *exchange_cookie(const exchange_t *exchange, const char *name)
{
	return MHD_lookup_connection_value(state_of(exchange)->connection, MHD_COOKIE_KIND, name);
}

const char *exchange_argument(const exchange_t *exchange, const char *name)
{
	return MHD_lookup_connection_value(state_of(exchange)->connection, MHD_GET_ARGUMENT_KIND,
	                                   name);
}

static void suspend(state_t *state)
{
	state->suspended = true;
	MHD_suspend_connection(state->connection);
}

static void resume(state_t *state)
{
	if (state->suspended) {
		state->suspended = false;
		MHD_resume_connection(state->connection);
		server_wake();
	}
}

void exchange_add_header(exchange_t *exchange, const char *name, const char *value)
{
	state_t *state = state_of(exchange);
	if (state->response != NULL &&
	    MHD_add_response_header(state->response, name, value) == MHD_NO) {
		MHD_destroy_response(state->response);
		state->response = NULL;
	}
}

static void set_response(state_t *state, unsigned status, const char *type,
                         struct MHD_Response *response)
{
	state->replied = true;
	state->status = status;
	state->response = response;
	exchange_add_header(&state->public, MHD_HTTP_HEADER_CONTENT_TYPE, type);
	for (size_t i = 0; i < HN_COUNT(standing_headers); i++) {
		exchange_add_header(&state->public, standing_headers[i][0], standing_headers[i][1]);
	}
	resume(state);
}

void exchange_reply(exchange_t *exchange, unsigned status, const char *type, const void *bytes,
                    size_t size)
{
	set_response(state_of(exchange), status, type,
	             MHD_create_response_from_buffer(size, (void *)bytes, MHD_RESPMEM_MUST_COPY));
}

void exchange_reply_json(exchange_t *exchange, unsigned status, const json_t *json)
{
	char *text = json_dumps(json, JSON_COMPACT | JSON_ENCODE_ANY);
	struct MHD_Response *response = NULL;
	if (text != NULL) {
		size_t size = strlen(text);
		text[size] = '\n';
		response = MHD_create_response_from_buffer_with_free_callback(size + 1, text, free);
	}
	if (response == NULL) {
		free(text);
	}
	set_response(state_of(exchange), status, "application/json", response);
}

void exchange_fail(exchange_t *exchange, unsigned status, const char *format, ...)
{
	va_list arguments;
	va_start(arguments, format);
	json_t *error = json_pack("{so}", "error", json_vsprintf(format, arguments));
	va_end(arguments);
	exchange_reply_json(exchange, status, error);
	json_decref(error);
}

void exchange_defer(exchange_t *exchange, exchange_f ended)
{
	state_of(exchange)->ended = ended;
}

static ssize_t read_backlog(void *context, uint64_t position, char *out, size_t room)
{
	state_t *state = context;
	size_t size = MIN(room, state->backlog_size);
	if (size == 0 && state->finished) {
		return MHD_CONTENT_READER_END_OF_STREAM;
	} else if (size == 0) {
		server_note_progress(state->connection, true);
		suspend(state);
	}
	memcpy(out, state->backlog, size);
	state->backlog_size -= size;
	memmove(state->backlog, state->backlog + size, state->backlog_size);
	return size;
}

void exchange_stream(exchange_t *exchange, const char *type, exchange_f ended)
{
	state_t *state = state_of(exchange);
	state->ended = ended;
	struct MHD_Response *response = MHD_create_response_from_callback(
		MHD_SIZE_UNKNOWN, BACKLOG_MAX, read_backlog, state, NULL);
	if (state->head_only && response != NULL) {
		// No length is true (RFC 9110 8.6), and libmicrohttpd would send the last of its
		// chunks.
		MHD_set_response_options(response, MHD_RF_HTTP_VERSION_1_0_ONLY, MHD_RO_END);
		state->finished = true;
	}
	set_response(state, MHD_HTTP_OK, type, response);
}

bool exchange_push(exchange_t *exchange, const char *text)
{
	// libmicrohttpd does not watch a connection that is suspended.
	state_t *state = state_of(exchange);
	struct pollfd socket = {
		.fd = MHD_get_connection_info(state->connection, MHD_CONNECTION_INFO_CONNECTION_FD)
		              ->connect_fd,
		.events = POLLRDHUP,
	};
	size_t size = strlen(text);
	if (poll(&socket, 1, 0) > 0 || size > BACKLOG_MAX - state->backlog_size) {
		return false;
	} else if (size > 0) {
		memcpy(state->backlog + state->backlog_size, text, size);
		state->backlog_size += size;
		resume(state);
	}
	return true;
}

void exchange_finish(exchange_t *exchange)
{
	state_of(exchange)->finished = true;
	resume(state_of(exchange));
}

void exchanges_start(exchange_f serve)
{
	serve_request = serve;
}

void exchanges_stop(void)
{
	state_t *state;
	cds_list_for_each_entry (state, &exchanges, link) {
		exchange_finish(&state->public);
	}
}

static state_t *begin(struct MHD_Connection *connection, const char *path, const char *method)
{
	state_t *state = calloc(1, sizeof(*state));
	if (state != NULL) {
		cds_list_add(&state->link, &exchanges);
		state->connection = connection;
		state->head_only = strcmp(method, "HEAD") == 0;
		state->public.method = state->head_only ? "GET" : method;
		state->public.path = path;
		server_addresses(connection, &state->public.client, &state->public.local);
		hn_count(&manage_module, HN_LOOP_THREAD, COUNTER_REQUESTS);
	}
	return state;
}

/*! \brief One that is too large is read to its end, or else the client would miss the reply. */
static bool extend_body(state_t *state, const char *data, size_t size)
{
	exchange_t *exchange = &state->public;
	state->too_large = state->too_large || size > BODY_MAX - exchange->body_size;
	if (state->too_large) {
		return true;
	}
	char *longer = realloc(exchange->body, exchange->body_size + size);
	if (longer != NULL) {
		memcpy(longer + exchange->body_size, data, size);
		exchange->body = longer;
		exchange->body_size += size;
	}
	return longer != NULL;
}

enum MHD_Result exchange_advance(void *context, struct MHD_Connection *connection, const char *path,
                                 const char *method, const char *version, const char *data,
                                 size_t *size, void **slot)
{
	state_t *state = *slot;
	if (state == NULL) {
		*slot = begin(connection, path, method);
		return (*slot != NULL) ? MHD_YES : MHD_NO;
	} else if (*size > 0) {
		bool extended = extend_body(state, data, *size);
		*size = 0;
		return extended ? MHD_YES : MHD_NO;
	}

	if (!state->served) {
		state->served = true;
		if (state->too_large) {
			exchange_fail(&state->public, 413, "the body has more than %d bytes",
			              BODY_MAX);
		} else {
			serve_request(&state->public);
		}
		// Only a client that has a token may keep its place.
		server_note_progress(connection, state->ended != NULL);
	}
	if (!state->replied) {
		if (!state->suspended) {
			suspend(state);
		}
		return MHD_YES;
	}
	return MHD_queue_response(connection, state->status, state->response);
}

void exchange_complete(void *context, struct MHD_Connection *connection, void **slot,
                       enum MHD_RequestTerminationCode reason)
{
	state_t *state = *slot;
	if (state == NULL) {
		return;
	}
	*slot = NULL;
	if (state->ended != NULL) {
		state->ended(&state->public);
	}
	if (state->response != NULL) {
		MHD_destroy_response(state->response);
	}
	server_note_progress(connection, false);
	cds_list_del(&state->link);
	free(state->public.body);
	free(state);
}
