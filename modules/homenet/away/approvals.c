// SPDX-License-Identifier: GPL-3.0-or-later

#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "common/base/file.h"
#include "common/base/text.h"
#include "common/glue/compat.h"
#include "common/glue/module.h"
#include "modules/homenet/away/approvals.h"

#define FORMAT_NAME    "knot-homenet-away"
#define FORMAT_VERSION 1
#define FILE_SIZE_MAX  (1024 * 1024)

int approvals_add(approvals_t *approvals, const knot_dname_t *name, const uint8_t *key, size_t size)
{
	if (approvals->count == APPROVALS_MAX) {
		return KNOT_ELIMIT;
	} else if (!hn_key_size_is_sound(size)) {
		return KNOT_EINVAL;
	}

	approval_t *added = &approvals->each[approvals->count];
	*added = (approval_t){ .tag = hn_key_tag(key, size), .key.size = size };
	knot_dname_copy_lower(added->name, name);
	memcpy(added->key.data, key, size);
	if (!hn_key_is_usable(&added->key)) {
		return KNOT_EINVAL;
	}
	approvals->count++;
	return KNOT_EOK;
}

void approvals_remove(approvals_t *approvals, const knot_dname_t *name)
{
	unsigned kept = 0;
	for (unsigned i = 0; i < approvals->count; i++) {
		if (!knot_dname_is_equal(approvals->each[i].name, name)) {
			approvals->each[kept++] = approvals->each[i];
		}
	}
	approvals->count = kept;
}

bool approvals_have(const approvals_t *approvals, const knot_dname_t *name)
{
	for (unsigned i = 0; i < approvals->count; i++) {
		if (knot_dname_is_equal(approvals->each[i].name, name)) {
			return true;
		}
	}
	return false;
}

const date_t *approvals_find_date(const approvals_t *approvals, const knot_dname_t *name)
{
	for (unsigned i = 0; i < approvals->date_count; i++) {
		if (knot_dname_is_equal(approvals->dates[i].name, name)) {
			return &approvals->dates[i];
		}
	}
	return NULL;
}

void approvals_date(approvals_t *approvals, const knot_dname_t *name, uint64_t time)
{
	date_t *place = (date_t *)approvals_find_date(approvals, name);
	if (place == NULL && approvals->date_count < DATES_MAX) {
		place = &approvals->dates[approvals->date_count++];
	} else if (place == NULL) {
		uint64_t oldest = approvals_have(approvals, name) ? UINT64_MAX : time;
		for (date_t *date = approvals->dates; date < approvals->dates + DATES_MAX; date++) {
			if (date->time < oldest && !approvals_have(approvals, date->name)) {
				oldest = date->time;
				place = date;
			}
		}
	}
	if (place != NULL) {
		memset(place, 0, sizeof(*place));
		place->time = time;
		knot_dname_copy_lower(place->name, name);
	}
}

static void write_verdict(const void *held, const knot_dname_t *name, hn_writer_t *verdict)
{
	const approvals_t *approvals = held;
	const date_t *date = approvals_find_date(approvals, name);
	if (date == NULL && !approvals_have(approvals, name)) {
		return;
	}
	hn_write_number(verdict, (date != NULL) ? date->time : 0, sizeof(date->time));
	for (const approval_t *each = approvals->each; each < approvals->each + approvals->count;
	     each++) {
		if (knot_dname_is_equal(each->name, name)) {
			hn_write_number(verdict, each->key.size, sizeof(each->key.size));
			hn_write_bytes(verdict, each->key.data, each->key.size);
		}
	}
	hn_write_number(verdict, 0, sizeof(uint16_t));
}

/*! \brief The name's earlier keys go even if its new ones cannot be taken. */
static bool adopt_verdict(void *held, const knot_dname_t *name, hn_reader_t *verdict)
{
	approvals_t *approvals = held;
	const date_t *date = approvals_find_date(approvals, name);
	uint64_t time = hn_read_number(verdict, sizeof(time));
	bool is_later = date == NULL || date->time != time;
	unsigned count = approvals->count;

	approvals_remove(approvals, name);
	bool whole = true;
	for (size_t size; whole && (size = hn_read_number(verdict, sizeof(uint16_t))) > 0;) {
		const uint8_t *key = hn_read_bytes(verdict, size);
		whole = key != NULL && approvals_add(approvals, name, key, size) == KNOT_EOK;
	}
	if (!whole || verdict->failed) {
		// Without keys, our verdict is less than the true one, and so does not spread.
		approvals_remove(approvals, name);
	}
	approvals_date(approvals, name, time);
	return approvals->count != count ||
	       (is_later && approvals_find_date(approvals, name) != NULL);
}

const hn_verdicts_t approval_verdicts = { HN_TABLE_AWAY_KEYS, write_verdict, adopt_verdict };

static bool parse_dates(approvals_t *approvals, json_t *dates)
{
	const char *text;
	const json_t *time;
	json_object_foreach (dates, text, time) {
		knot_dname_storage_t name;
		if (!json_is_integer(time) ||
		    knot_dname_from_str(name, text, sizeof(name)) == NULL) {
			return false;
		}
		approvals_date(approvals, name, json_integer_value(time));
	}
	return true;
}

static bool parse_key(approvals_t *approvals, json_t *entry)
{
	const char *name_text, *key_text;
	knot_dname_storage_t name;
	dnssec_binary_t key = { 0 };
	bool good = json_unpack(entry, "{ss ss}", "name", &name_text, "key", &key_text) == 0 &&
	            knot_dname_from_str(name, name_text, sizeof(name)) != NULL &&
	            dnssec_binary_from_base64(
			    &(dnssec_binary_t){ strlen(key_text), (uint8_t *)key_text }, &key) ==
	                    DNSSEC_EOK &&
	            approvals_add(approvals, name, key.data, key.size) == KNOT_EOK;
	dnssec_binary_free(&key);
	return good;
}

static int parse(approvals_t *approvals, json_t *file)
{
	const char *format;
	json_int_t version;
	const json_t *keys = json_object_get(file, "keys");
	if (json_unpack(file, "{ss sI}", "format", &format, "version", &version) != 0 ||
	    strcmp(format, FORMAT_NAME) != 0) {
		return KNOT_EMALF;
	} else if (version > FORMAT_VERSION) {
		return KNOT_ENOTSUP;
	}

	size_t index;
	json_t *entry;
	json_array_foreach (keys, index, entry) {
		if (!parse_key(approvals, entry)) {
			approvals->count = 0;
			return KNOT_EMALF;
		}
	}
	if (!json_is_array(keys) || !parse_dates(approvals, json_object_get(file, "decided"))) {
		approvals->count = approvals->date_count = 0;
		return KNOT_EMALF;
	}
	return KNOT_EOK;
}

int approvals_read(approvals_t *approvals, const char *storage)
{
	int folder = hn_folder_open(storage);
	if (folder < 0) {
		return folder;
	}

	char *text;
	int ret = hn_file_read(folder, APPROVALS_FILE, FILE_SIZE_MAX, &text);
	if (ret == KNOT_EOK) {
		// An editor may have put a byte-order mark first.
		json_t *file = json_loads(text + strspn(text, "\xef\xbb\xbf"), 0, NULL);
		ret = parse(approvals, file);
		json_decref(file);
	}
	free(text);

	if (ret == KNOT_EMALF || ret == KNOT_ELIMIT) {
		ret = (renameat(folder, APPROVALS_FILE, folder, APPROVALS_FILE ".damaged") == 0)
		              ? KNOT_EMALF
		              : knot_map_errno();
	}
	close(folder);
	return (ret == KNOT_ENOENT) ? KNOT_EOK : ret;
}

static json_t *format_key(const approval_t *approval)
{
	dnssec_binary_t key = { approval->key.size, (uint8_t *)approval->key.data }, text = { 0 };
	json_t *entry = (dnssec_binary_to_base64(&key, &text) == DNSSEC_EOK)
	                        ? json_pack("{ss ss%}", "name", hn_name_text(approval->name).text,
	                                    "key", text.data, text.size)
	                        : NULL;
	dnssec_binary_free(&text);
	return entry;
}

static char *format(const approvals_t *approvals)
{
	json_t *keys = json_array();
	for (unsigned i = 0; i < approvals->count; i++) {
		json_array_append_new(keys, format_key(&approvals->each[i]));
	}
	json_t *dates = json_object();
	bool whole = json_array_size(keys) == approvals->count;
	for (unsigned i = 0; i < approvals->date_count && whole; i++) {
		knot_dname_txt_storage_t name;
		knot_dname_to_str(name, approvals->dates[i].name, sizeof(name));
		whole = json_object_set_new(dates, name,
		                            json_integer((json_int_t)approvals->dates[i].time)) ==
		        0;
	}
	json_t *file = json_pack("{ss si so so}", "format", FORMAT_NAME, "version", FORMAT_VERSION,
	                         "keys", keys, "decided", dates);
	char *text = whole ? json_dumps(file, JSON_INDENT(2)) : NULL;
	json_decref(file);
	return text;
}

int approvals_write(const approvals_t *approvals, const char *storage)
{
	int folder = hn_folder_open(storage);
	if (folder < 0) {
		return folder;
	}
	char *text = format(approvals);
	int ret = (text != NULL) ? hn_file_replace(folder, APPROVALS_FILE, 0640, text, strlen(text))
	                         : KNOT_ENOMEM;
	free(text);
	close(folder);
	return ret;
}
