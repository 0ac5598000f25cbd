// SPDX-License-Identifier: GPL-3.0-or-later

#include <curl/curl.h>
#include <dlfcn.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "common/base/loop.h"
#include "common/base/text.h"
#include "common/base/util.h"
#include "modules/manage/fetch.h"

// clang-format off
#define CURL_FUNCTIONS(X) \
	X(easy_cleanup) X(easy_getinfo) X(easy_init) X(easy_perform) X(easy_setopt) \
	X(easy_strerror) X(global_init) X(slist_append) X(slist_free_all)

#define CURL_MEMBER(name) __typeof__(curl_##name) *name;

static struct {
	CURL_FUNCTIONS(CURL_MEMBER)
} curl;
// clang-format on

#define FIND(name) \
	curl.name = dlsym(library, "curl_" #name); \
	complete = complete && curl.name != NULL;

struct fetch {
	hn_task_t task;
	fetch_done_f done; // NULL once cancelled.
	void *context;
	char url[FETCH_URL_MAX + 1];
	char authorization[sizeof("Authorization: Bearer ") + FETCH_TOKEN_MAX];
	char *body;
	hn_time_t timeout;
	fetch_reply_t reply;
	bool overflowed;
	size_t size;
	char received[FETCH_REPLY_MAX];
};

static unsigned running;

static bool is_visible(const char *text, size_t length_max)
{
	size_t length = 0;
	while (text[length] > ' ' && text[length] < 0x7f) {
		length++;
	}
	return text[length] == '\0' && length > 0 && length <= length_max;
}

bool fetch_url_is_secure(const char *url)
{
	return strncasecmp(url, "https://", strlen("https://")) == 0;
}

const char *fetch_url_fault(const char *url)
{
	size_t start = fetch_url_is_secure(url)                                ? strlen("https://")
	               : (strncasecmp(url, "http://", strlen("http://")) == 0) ? strlen("http://")
	                                                                       : 0;
	if (start == 0) {
		return "the URL starts with neither https:// nor http://";
	} else if (!is_visible(url, FETCH_URL_MAX)) {
		return "a URL has at most 1024 ASCII characters, and no space";
	}
	return (strcspn(url + start, "/:?#") > 0) ? NULL : "the URL names no host";
}

bool fetch_token_is_sound(const char *token)
{
	return is_visible(token, FETCH_TOKEN_MAX);
}

static bool open_library(void)
{
	static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
	static const char *const files[] = { "libcurl-gnutls.so.4", "libcurl.so.4" };
	static bool complete;

	// It may be installed after a first look.
	pthread_mutex_lock(&lock);
	for (size_t i = 0; i < HN_COUNT(files) && !complete; i++) {
		void *library = dlopen(files[i], RTLD_NOW | RTLD_LOCAL);
		if (library != NULL) {
			complete = true;
			CURL_FUNCTIONS(FIND)
			complete = complete && curl.global_init(CURL_GLOBAL_DEFAULT) == CURLE_OK;
		}
	}
	bool found = complete;
	pthread_mutex_unlock(&lock);
	return found;
}

static size_t receive(char *bytes, size_t unit, size_t count, void *context)
{
	fetch_t *fetch = context;
	size_t size = unit * count;
	if (size > sizeof(fetch->received) - fetch->size) {
		fetch->overflowed = true;
		return 0;
	}
	memcpy(fetch->received + fetch->size, bytes, size);
	fetch->size += size;
	return size;
}

static struct curl_slist *make_headers(const fetch_t *fetch)
{
	const char *lines[] = { "Content-Type: application/json", "Accept: application/json",
		                "Expect:", fetch->authorization };
	struct curl_slist *headers = NULL;
	for (size_t i = 0; i < HN_COUNT(lines) && lines[i][0] != '\0'; i++) {
		struct curl_slist *longer = curl.slist_append(headers, lines[i]);
		if (longer == NULL) {
			curl.slist_free_all(headers);
			return NULL;
		}
		headers = longer;
	}
	return headers;
}

/*! \brief By default libcurl checks the certificate and its name, and follows no redirect. */
static bool prepare(CURL *easy, fetch_t *fetch, struct curl_slist *headers, char *detail)
{
	return curl.easy_setopt(easy, CURLOPT_URL, fetch->url) == CURLE_OK &&
	       curl.easy_setopt(easy, CURLOPT_PROXY, "") == CURLE_OK &&
	       curl.easy_setopt(easy, CURLOPT_NOSIGNAL, 1L) == CURLE_OK &&
	       curl.easy_setopt(easy, CURLOPT_TIMEOUT_MS, (long)MAX(fetch->timeout, 1)) ==
	               CURLE_OK &&
	       curl.easy_setopt(easy, CURLOPT_USERAGENT, "knot-homenet") == CURLE_OK &&
	       curl.easy_setopt(easy, CURLOPT_HTTPHEADER, headers) == CURLE_OK &&
	       curl.easy_setopt(easy, CURLOPT_POSTFIELDS, fetch->body) == CURLE_OK &&
	       curl.easy_setopt(easy, CURLOPT_WRITEFUNCTION, receive) == CURLE_OK &&
	       curl.easy_setopt(easy, CURLOPT_WRITEDATA, fetch) == CURLE_OK &&
	       curl.easy_setopt(easy, CURLOPT_ERRORBUFFER, detail) == CURLE_OK;
}

static void explain(fetch_reply_t *reply, const char *reason)
{
	snprintf(reply->error, sizeof(reply->error), "%.*s", (int)sizeof(reply->error) - 1,
	         hn_text(reason, hn_text_cut((const uint8_t *)reason, strlen(reason), 200)).text);
}

static void perform(hn_task_t *task)
{
	fetch_t *fetch = caa_container_of(task, fetch_t, task);
	fetch_reply_t *reply = &fetch->reply;
	if (!open_library()) {
		reply->unsent = true;
		explain(reply, "libcurl is not installed");
		return;
	}

	char detail[CURL_ERROR_SIZE] = "";
	CURL *easy = curl.easy_init();
	struct curl_slist *headers = make_headers(fetch);
	CURLcode code = (easy != NULL && headers != NULL && prepare(easy, fetch, headers, detail))
	                        ? curl.easy_perform(easy)
	                        : CURLE_FAILED_INIT;

	// A status counts even if the body fails: simple servers end it by hanging up on TLS.
	long status = 0;
	if (easy == NULL || curl.easy_getinfo(easy, CURLINFO_RESPONSE_CODE, &status) != CURLE_OK ||
	    status < 200) {
		reply->unsent = code == CURLE_FAILED_INIT;
		reply->timed_out = code == CURLE_OPERATION_TIMEDOUT;

		// These details tell how long it took, so that one outage would look like many.
		bool timed = code == CURLE_COULDNT_CONNECT || reply->timed_out;
		explain(reply, (detail[0] != '\0' && !timed) ? detail : curl.easy_strerror(code));
	} else {
		reply->status = status;
		reply->body =
			json_loadb(fetch->received, fetch->overflowed ? 0 : fetch->size, 0, NULL);
	}
	if (status >= 300) {
		snprintf(reply->error, sizeof(reply->error), "HTTP status %ld", status);
	}
	curl.easy_cleanup(easy);
	curl.slist_free_all(headers);
}

static void discard(fetch_t *fetch)
{
	json_decref(fetch->reply.body);
	free(fetch->body);
	free(fetch);
}

static void finish(hn_task_t *task)
{
	fetch_t *fetch = HN_OWNER(task, fetch_t, task);
	running--;
	if (fetch->done != NULL) {
		fetch->done(fetch->context, &fetch->reply);
	}
	discard(fetch);
}

fetch_t *fetch_post(const fetch_request_t *request, fetch_done_f done, void *context)
{
	bool sound = fetch_url_fault(request->url) == NULL &&
	             (request->token == NULL || fetch_token_is_sound(request->token));
	fetch_t *fetch = (sound && running < FETCHES_MAX) ? calloc(1, sizeof(*fetch)) : NULL;
	if (fetch == NULL) {
		return NULL;
	}

	fetch->done = done;
	fetch->context = context;
	fetch->timeout = request->timeout;
	snprintf(fetch->url, sizeof(fetch->url), "%s", request->url);
	if (request->token != NULL) {
		snprintf(fetch->authorization, sizeof(fetch->authorization),
		         "Authorization: Bearer %s", request->token);
	}
	fetch->body = json_dumps(request->body, JSON_COMPACT);
	if (fetch->body == NULL || hn_loop_job(&fetch->task, perform, finish) != 0) {
		discard(fetch);
		return NULL;
	}
	running++;
	return fetch;
}

void fetch_cancel(fetch_t *fetch)
{
	if (fetch != NULL) {
		fetch->done = NULL;
	}
}
