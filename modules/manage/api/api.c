// SPDX-License-Identifier: GPL-3.0-or-later

#include <stdlib.h>

#include "common/glue/command.h"
#include "modules/manage/api/api.h"
#include "modules/manage/api/events.h"
#include "modules/manage/api/metrics.h"
#include "modules/manage/api/routes.h"
#include "modules/manage/auth/login.h"
#include "modules/manage/notify/notify.h"
#include "modules/manage/page/assets.h"

#define READING_METHODS "GET, HEAD"

/*! \brief A command that a client waits for. */
typedef struct {
	const route_t *route;
	hn_request_t *request; // NULL once it has ended.
} errand_t;

static const unsigned fault_statuses[] = {
	[HN_FAULT_REQUEST] = MHD_HTTP_BAD_REQUEST,
	[HN_FAULT_ABSENT] = MHD_HTTP_NOT_FOUND,
	[HN_FAULT_CONFLICT] = MHD_HTTP_CONFLICT,
	[HN_FAULT_SERVER] = MHD_HTTP_INTERNAL_SERVER_ERROR,
	[HN_FAULT_UNKNOWN] = MHD_HTTP_NOT_IMPLEMENTED,
	[HN_FAULT_TIMEOUT] = MHD_HTTP_GATEWAY_TIMEOUT,
	[HN_FAULT_REMOTE] = MHD_HTTP_BAD_GATEWAY,
};

static aliases_t aliases;

static void reply_with(exchange_t *exchange, json_t *json)
{
	exchange_reply_json(exchange, MHD_HTTP_OK, json);
	json_decref(json);
}

static void on_reply(void *context, json_t *reply)
{
	exchange_t *exchange = context;
	errand_t *errand = exchange->user;
	const route_t *route = errand->route;
	errand->request = NULL;

	json_t *result = json_object_get(reply, "result");
	hn_fault_t fault = json_integer_value(json_object_get(reply, "fault"));
	if (reply == NULL || (result != NULL && route->part == NULL)) {
		exchange_reply_json(exchange, MHD_HTTP_OK, result);
	} else if (result != NULL) {
		json_t *module = json_object_get(json_object_get(result, "modules"), route->module);
		json_t *part = json_object_get(module, route->part);
		reply_with(exchange, (part != NULL) ? json_incref(part) : json_array());
	} else if (fault == HN_FAULT_UNKNOWN) {
		exchange_fail(exchange, fault_statuses[fault],
		              "the command '%s' needs %s; check 'global-module'", route->command,
		              (route->module != NULL) ? route->module
		                                      : "a module that is not loaded");
	} else {
		exchange_fail(exchange, fault_statuses[fault], "%s",
		              json_string_value(json_object_get(reply, "error")));
	}
}

static void end_errand(exchange_t *exchange)
{
	errand_t *errand = exchange->user;
	hn_command_cancel(errand->request);
	free(errand);
}

static void run_command(exchange_t *exchange, const route_t *route, const json_t *request)
{
	errand_t *errand = malloc(sizeof(*errand));
	if (errand == NULL ||
	    (errand->request = hn_command_run(request, on_reply, exchange)) == NULL) {
		free(errand);
		exchange_fail(exchange, MHD_HTTP_INTERNAL_SERVER_ERROR, "out of memory");
		return;
	}
	errand->route = route;
	exchange->user = errand;
	exchange_defer(exchange, end_errand);
}

static json_t *list_routes(void)
{
	json_t *list = json_array();
	for (const route_t *route = routes; route->method != NULL; route++) {
		json_array_append_new(
			list, json_pack("{ss ss}", "method", route->method, "path", route->path));
	}
	return json_pack("{so}", "routes", list);
}

static void follow_route(exchange_t *exchange, const route_t *route, const caller_t *caller)
{
	route_input_t input = {
		.path = exchange->path,
		.argument = (route->argument != NULL) ? exchange_argument(exchange, route->argument)
		                                      : NULL,
		.body = exchange->body,
		.body_size = exchange->body_size,
	};
	hn_text_t flaw;
	json_t *request = route_compose(route, &input, &flaw);
	if (request == NULL) {
		exchange_fail(exchange, MHD_HTTP_BAD_REQUEST, "%s", flaw.text);
		return;
	}

	switch (route->kind) {
	case ROUTE_COMMAND:
		run_command(exchange, route, request);
		break;
	case ROUTE_INDEX:
		reply_with(exchange, list_routes());
		break;
	case ROUTE_LOGIN:
		login_open(exchange, json_string_value(json_object_get(request, "token")));
		break;
	case ROUTE_WHO:
		login_show(exchange, caller);
		break;
	case ROUTE_LOGOUT:
		login_close(exchange, caller);
		break;
	case ROUTE_EVENTS:
		events_serve(exchange, caller);
		break;
	case ROUTE_METRICS:
		metrics_serve(exchange);
		break;
	}
	json_decref(request);
}

static void refuse_method(exchange_t *exchange, const char *allowed)
{
	exchange_fail(exchange, MHD_HTTP_METHOD_NOT_ALLOWED, "this path takes only %s", allowed);
	exchange_add_header(exchange, MHD_HTTP_HEADER_ALLOW, allowed);
}

/*! \brief Like the next two, it has replied if it fails. */
static const route_t *find_route(exchange_t *exchange)
{
	char allowed[sizeof("GET, HEAD, POST, DELETE, ")] = "";
	for (const route_t *route = routes; (route = route_next(route, exchange->path)) != NULL;
	     route++) {
		if (strcmp(route->method, exchange->method) == 0) {
			return route;
		}
		size_t size = strlen(allowed);
		snprintf(allowed + size, sizeof(allowed) - size, "%s%s", (size > 0) ? ", " : "",
		         (strcmp(route->method, "GET") == 0) ? READING_METHODS : route->method);
	}

	if (allowed[0] != '\0') {
		refuse_method(exchange, allowed);
	} else {
		exchange_fail(exchange, MHD_HTTP_NOT_FOUND,
		              "no such path; " API_PREFIX " lists them");
	}
	return NULL;
}

/*! \brief Another port of the router, or a device under the home's domain, is another site too. */
static bool check_origin(exchange_t *exchange, const char *host)
{
	const char *origin = exchange_header(exchange, "Origin");
	const char *site = exchange_header(exchange, "Sec-Fetch-Site");
	if ((origin != NULL && !site_is_origin(host, origin)) ||
	    (site != NULL && strcmp(site, "same-origin") != 0 && strcmp(site, "none") != 0)) {
		exchange_fail(exchange, MHD_HTTP_FORBIDDEN, "the request comes from another site");
		return false;
	}
	return true;
}

static bool check_change(exchange_t *exchange, const route_t *route, const caller_t *caller)
{
	if (caller->session != 0 && exchange_header(exchange, "Origin") == NULL) {
		exchange_fail(exchange, MHD_HTTP_FORBIDDEN,
		              "a change in a session needs the header Origin");
	} else if ((caller->session != 0 || route->kind == ROUTE_LOGIN) &&
	           !site_type_is_json(exchange_header(exchange, MHD_HTTP_HEADER_CONTENT_TYPE))) {
		exchange_fail(exchange, MHD_HTTP_UNSUPPORTED_MEDIA_TYPE,
		              "the Content-Type is not application/json");
	} else if (caller->read_only && route->kind == ROUTE_COMMAND) {
		exchange_fail(exchange, MHD_HTTP_FORBIDDEN, "the token is read-only");
	} else {
		return true;
	}
	return false;
}

/*! \brief Nothing here has an entity tag, so none can match (RFC 9110 13.1.1). */
static bool check_condition(exchange_t *exchange)
{
	const char *tags = exchange_header(exchange, MHD_HTTP_HEADER_IF_MATCH);
	if (tags != NULL && strcmp(tags, "*") != 0) {
		exchange_fail(exchange, MHD_HTTP_PRECONDITION_FAILED,
		              "If-Match cannot hold, as nothing here has an entity tag");
		return false;
	}
	return true;
}

/*! \brief Replies if the path is one of those that need no login, as they name nothing. */
static bool serve_to_anyone(exchange_t *exchange, const char *host)
{
	const page_asset_t *asset = page_asset(exchange->path);
	char *captive =
		(strcmp(exchange->path, NOTIFY_CAPTIVE_PATH) == 0) ? notify_captive(host) : NULL;
	if (asset == NULL && captive == NULL) {
		return false;
	} else if (strcmp(exchange->method, "GET") != 0) {
		refuse_method(exchange, READING_METHODS);
	} else if (check_condition(exchange)) {
		if (asset != NULL) {
			exchange_reply(exchange, MHD_HTTP_OK, asset->type, asset->bytes,
			               asset->size);
		} else {
			exchange_reply(exchange, MHD_HTTP_OK, NOTIFY_CAPTIVE_TYPE, captive,
			               strlen(captive));
		}
	}
	free(captive);
	return true;
}

void api_serve(exchange_t *exchange)
{
	const char *host = exchange_header(exchange, MHD_HTTP_HEADER_HOST);
	authority_t authority;
	if (host != NULL && site_is_host(host) && site_split_target(&exchange->path, authority)) {
		host = authority;
	}
	if (host == NULL || !site_is_host(host)) {
		exchange_fail(exchange, MHD_HTTP_BAD_REQUEST,
		              "the request needs one header Host, with a name or an address");
		return;
	} else if (!site_is_ours(host, &exchange->local, hn_home(), &aliases)) {
		exchange_fail(exchange, MHD_HTTP_MISDIRECTED_REQUEST,
		              "the header Host is not this router's name or address; the option "
		              "'host' adds names");
		return;
	} else if (serve_to_anyone(exchange, host)) {
		return;
	}

	const route_t *route = find_route(exchange);
	caller_t caller = { 0 };
	if (route != NULL && check_origin(exchange, host) &&
	    (route->kind == ROUTE_LOGIN || login_identify(exchange, &caller)) &&
	    (strcmp(route->method, "GET") == 0 || check_change(exchange, route, &caller)) &&
	    check_condition(exchange)) {
		follow_route(exchange, route, &caller);
	}
}

void api_configure(const aliases_t *configured)
{
	aliases = *configured;
}

void api_stop(void)
{
	login_stop();
}
