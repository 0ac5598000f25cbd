// SPDX-License-Identifier: GPL-3.0-or-later

#include <gnutls/crypto.h>
#include <stdlib.h>

#include "common/mesh/rows.h"
#include "common/net/home.h"
#include "modules/manage/fetch.h"
#include "modules/manage/manage.h"
#include "modules/manage/notify/webhook.h"

#define BODY_VERSION 1
#define NOTICES_MAX  1024
#define BATCH_MAX    64
#define DIGEST_SIZE  32

// Any device can cause ever new items of some kinds, which must not hold up a warning.
#define DEVICES_NOTICES_MAX (NOTICES_MAX - HN_ATTENTION_MAX)

#define MINUTE       (60 * HN_SECOND)
#define POST_TIMEOUT (10 * HN_SECOND)

// An item that comes back within this time is not new: a flapping upstream is told of once.
#define MEMORY (10 * MINUTE)

// What a router leaves to each senior one, and to the others' rows after its own start.
#define TURN    (10 * HN_SECOND)
#define WARM_UP (3 * HN_SECOND)

// Long at the end, since an item may be that the uplink has failed.
static const hn_time_t RETRY_DELAYS[] = { 5 * HN_SECOND, MINUTE, 10 * MINUTE, 60 * MINUTE,
	                                  360 * MINUTE };

typedef enum {
	NOTICE_NEW,     // Any router may take it.
	NOTICE_OURS,    // Our row is empty.
	NOTICE_POSTING, // The same.
	NOTICE_DONE,    // Sent or given up, here or elsewhere. Our row has one byte.
} state_t;

typedef struct {
	hn_item_t in_map;
	uint8_t digest[DIGEST_SIZE]; // Of the item's ID.
	state_t state;
	bool by_device;
	unsigned failures;
	hn_time_t due, listed;
} notice_t;

static struct {
	char url[FETCH_URL_MAX + 1];
	hn_time_t started;
	hn_map_t notices;
	size_t by_devices;
	fetch_t *posting;
} hook;

static void set_state(notice_t *notice, state_t state)
{
	notice->state = state;
	if (state != NOTICE_NEW) {
		hn_row_ensure(HN_TABLE_NOTICES, notice->digest, DIGEST_SIZE, "\1",
		              state == NOTICE_DONE);
	}
}

static void forget(notice_t *notice)
{
	hn_row_remove(HN_TABLE_NOTICES, notice->digest, DIGEST_SIZE);
	hn_map_remove(&hook.notices, &notice->in_map);
	hook.by_devices -= notice->by_device;
	free(notice);
}

static bool is_by_device(const json_t *item)
{
	const char *kind = json_string_value(json_object_get(item, "kind"));
	return kind != NULL && (strcmp(kind, "conflict") == 0 ||
	                        strcmp(kind, "public-request") == 0 || strcmp(kind, "key") == 0);
}

/*! \brief Finds or makes an item's notice. NULL if there is no room. */
static notice_t *notice_of(const json_t *item)
{
	const json_t *id = json_object_get(item, "id");
	uint8_t digest[DIGEST_SIZE];
	if (!json_is_string(id) || gnutls_hash_fast(GNUTLS_DIG_SHA256, json_string_value(id),
	                                            json_string_length(id), digest) != 0) {
		return NULL;
	}
	notice_t *notice =
		HN_OWNER(hn_map_get(&hook.notices, digest, DIGEST_SIZE), notice_t, in_map);
	bool by_device = is_by_device(item);
	if (notice != NULL || hook.notices.count >= NOTICES_MAX ||
	    (by_device && hook.by_devices >= DEVICES_NOTICES_MAX) ||
	    (notice = calloc(1, sizeof(*notice))) == NULL) {
		return notice;
	}
	memcpy(notice->digest, digest, DIGEST_SIZE);
	notice->due = hn_now();
	if (hn_map_put(&hook.notices, &notice->in_map, notice->digest, DIGEST_SIZE) != KNOT_EOK) {
		free(notice);
		return NULL;
	}
	notice->by_device = by_device;
	hook.by_devices += by_device;
	return notice;
}

/*! \brief Routers take turns by seniority, so what only a junior one sees is sent as well. */
static state_t take_turn(notice_t *notice)
{
	hn_time_t wait = 0;
	bool is_senior = true, taken = false;
	for (size_t i = 0; i < hn_router_count(); i++) {
		const hn_router_t *router = hn_router_at(i);
		if (router->id == hn_router_self()) {
			is_senior = false;
			continue;
		}
		const hn_row_t *row =
			hn_row_find(router->id, HN_TABLE_NOTICES, notice->digest, DIGEST_SIZE);
		if (row != NULL && row->size > 0 && router->reachable) {
			return NOTICE_DONE;
		}
		taken = taken || (row != NULL && router->reachable) ||
		        hn_now() < hook.started + WARM_UP;
		wait += (is_senior && router->reachable) ? TURN : 0;
	}
	if (taken) {
		notice->due = hn_now();
	}
	return (!taken && hn_now() >= notice->due + wait) ? NOTICE_OURS : NOTICE_NEW;
}

/*! \brief \a error is empty for a success. */
static void conclude(const char *error)
{
	unsigned given_up = 0;
	hn_item_t *each;
	HN_MAP_FOREACH (each, &hook.notices) {
		notice_t *notice = HN_OWNER(each, notice_t, in_map);
		if (notice->state != NOTICE_POSTING) {
			continue;
		} else if (error[0] != '\0' && notice->failures < HN_COUNT(RETRY_DELAYS)) {
			notice->due = hn_now() + RETRY_DELAYS[notice->failures++];
			set_state(notice, NOTICE_OURS);
		} else {
			given_up += error[0] != '\0';
			set_state(notice, NOTICE_DONE);
		}
	}
	// The URL is often a secret, and stays out of the log.
	if (given_up > 0) {
		hn_log(&manage_module, LOG_ERR, "webhook, failed (%s), giving up on %u items",
		       error, given_up);
	} else if (error[0] != '\0') {
		hn_log(&manage_module, LOG_WARNING, "webhook, failed (%s), will try again", error);
	} else {
		hn_log(&manage_module, LOG_INFO, "webhook, delivered");
	}
}

static void on_posted(void *context, const fetch_reply_t *reply)
{
	hook.posting = NULL;
	conclude(reply->error);
}

static void post(json_t *batch)
{
	json_t *body = json_pack("{si ss sO}", "version", BODY_VERSION, "router",
	                         hn_name_text(hn_home()->router).text, "items", batch);
	fetch_request_t request = { .url = hook.url, .body = body, .timeout = POST_TIMEOUT };
	hook.posting = (body != NULL) ? fetch_post(&request, on_posted, NULL) : NULL;
	if (hook.posting == NULL) {
		conclude("no room for another request");
	}
	json_decref(body);
}

static void forget_settled(void)
{
	hn_item_t *each;
	HN_MAP_FOREACH (each, &hook.notices) {
		notice_t *notice = HN_OWNER(each, notice_t, in_map);
		if (hn_now() > notice->listed + ((notice->state == NOTICE_NEW) ? 0 : MEMORY)) {
			forget(notice);
		}
	}
}

void webhook_review(const json_t *items)
{
	if (hook.url[0] == '\0' || hn_home() == NULL) {
		return;
	}

	json_t *batch = json_array(), *item;
	size_t index;
	// NOLINTNEXTLINE(clang-analyzer-unix.Malloc): the map holds each notice.
	json_array_foreach (items, index, item) {
		notice_t *notice = notice_of(item);
		if (notice == NULL) {
			continue;
		}
		notice->listed = hn_now();
		// This also puts the row again, should this router's ID have changed.
		set_state(notice,
		          (notice->state == NOTICE_NEW) ? take_turn(notice) : notice->state);
		if (notice->state == NOTICE_OURS && hn_now() >= notice->due &&
		    hook.posting == NULL && json_array_size(batch) < BATCH_MAX &&
		    json_array_append(batch, item) == 0) {
			notice->state = NOTICE_POSTING;
		}
	}
	forget_settled();
	if (json_array_size(batch) > 0) {
		post(batch);
	}
	json_decref(batch);
}

void webhook_configure(const char *url)
{
	// A new receiver hears of all that is open.
	if (strcmp(hook.url, url) != 0) {
		webhook_stop();
		hook.started = hn_now();
		snprintf(hook.url, sizeof(hook.url), "%s", url);
	}
}

void webhook_stop(void)
{
	fetch_cancel(hook.posting);
	hook.posting = NULL;
	hook.url[0] = '\0';
	hn_item_t *each;
	HN_MAP_FOREACH (each, &hook.notices) {
		forget(HN_OWNER(each, notice_t, in_map));
	}
	hn_map_clear(&hook.notices);
}
