// SPDX-License-Identifier: GPL-3.0-or-later

#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "common/base/file.h"
#include "common/base/loop.h"
#include "common/glue/compat.h"
#include "common/glue/module.h"
#include "modules/homenet/homenet.h"
#include "modules/homenet/identity.h"
#include "modules/homenet/sound.h"

#define FILE_NAME      "identity"
#define FORMAT_NAME    "knot-homenet-identity"
#define FORMAT_VERSION 1
#define FILE_SIZE_MAX  4096
#define UUID_SIZE      16

static uuid_text_t make_uuid(uint8_t bytes[UUID_SIZE])
{
	// Version 4, variant 1 (RFC 4122 4.4).
	bytes[6] = (bytes[6] & 0x0f) | 0x40;
	bytes[8] = (bytes[8] & 0x3f) | 0x80;

	uuid_text_t uuid;
	for (size_t i = 0, length = 0; i < UUID_SIZE; i++) {
		const char *dash = (i == 4 || i == 6 || i == 8 || i == 10) ? "-" : "";
		length += snprintf(uuid.text + length, sizeof(uuid.text) - length, "%s%02x", dash,
		                   bytes[i]);
	}
	return uuid;
}

static int parse(const char *text, uuid_text_t *uuid)
{
	// An editor may have put a byte-order mark first.
	const char *start = strstr(text, FORMAT_NAME " ");
	char *rest = NULL;
	unsigned long version =
		(start != NULL) ? strtoul(start + strlen(FORMAT_NAME), &rest, 10) : 0;
	if (version > FORMAT_VERSION) {
		return KNOT_ENOTSUP;
	}
	return (version > 0 && sscanf(rest, " uuid %36s", uuid->text) == 1 &&
	        uuid_is_sound(uuid->text))
	               ? KNOT_EOK
	               : KNOT_EMALF;
}

/*! \return KNOT_EOK, KNOT_EMALF, KNOT_ENOTSUP for a later format, or the system's error. */
static int read_file(int folder, uuid_text_t *uuid)
{
	char *text;
	int ret = hn_file_read(folder, FILE_NAME, FILE_SIZE_MAX, &text);
	if (ret == KNOT_EOK) {
		ret = parse(text, uuid);
	}
	free(text);
	return (ret == KNOT_ELIMIT) ? KNOT_EMALF : ret;
}

static int write_file(int folder, const uuid_text_t *uuid)
{
	char text[sizeof(FORMAT_NAME " 999\nuuid \n") + sizeof(uuid->text)];
	int size = snprintf(text, sizeof(text), FORMAT_NAME " %d\nuuid %s\n", FORMAT_VERSION,
	                    uuid->text);
	return hn_file_replace(folder, FILE_NAME, 0640, text, size);
}

static int make_file(int folder, uuid_text_t *uuid)
{
	uint8_t bytes[UUID_SIZE];
	if (dnssec_random_buffer(bytes, sizeof(bytes)) != 0) {
		return KNOT_ERROR;
	}
	*uuid = make_uuid(bytes);
	return write_file(folder, uuid);
}

int identity_load(knotd_mod_t *mod, const char *storage, uuid_text_t *uuid)
{
	int folder = hn_folder_open(storage);
	int ret = (folder >= 0) ? read_file(folder, uuid) : folder;

	if (ret == KNOT_EMALF && renameat(folder, FILE_NAME, folder, FILE_NAME ".damaged") == 0) {
		knotd_mod_log(mod, LOG_WARNING,
		              "file '%s/" FILE_NAME
		              "' is damaged and set aside, the home gets a new UUID",
		              storage);
		ret = KNOT_ENOENT;
	}
	if (ret == KNOT_ENOENT && folder >= 0) {
		ret = make_file(folder, uuid);
	}
	if (folder >= 0) {
		close(folder);
	}

	if (ret != KNOT_EOK) {
		knotd_mod_log(mod, LOG_ERR, "failed to use file '%s/" FILE_NAME "' (%s)%s", storage,
		              (ret == KNOT_ENOTSUP) ? "written by a later release"
		                                    : knot_strerror(ret),
		              hn_is_shortage(ret) ? "" : ", the home has no UUID");
		uuid->text[0] = '\0';
	}
	return ret;
}

typedef struct {
	hn_task_t task;
	uuid_text_t uuid;
	int result;
	char storage[];
} adoption_t;

// One is under way at a time; of those that come meanwhile, the last follows.
static adoption_t *running, *waiting;

static void store(hn_task_t *task)
{
	adoption_t *adoption = HN_OWNER(task, adoption_t, task);
	int folder = hn_folder_open(adoption->storage);
	adoption->result = (folder >= 0) ? write_file(folder, &adoption->uuid) : folder;
	if (folder >= 0) {
		close(folder);
	}
}

static void store_next(hn_task_t *done)
{
	if (running != NULL && running->result != KNOT_EOK && homenet.mod != NULL) {
		hn_log(&homenet, LOG_ERR, "failed to store the home's UUID in '%s' (%s)",
		       running->storage, knot_strerror(running->result));
	}
	free(running);
	running = waiting;
	waiting = NULL;
	if (running != NULL && hn_loop_job(&running->task, store, store_next) != KNOT_EOK) {
		free(running);
		running = NULL;
	}
}

void identity_adopt(const char *storage, const uuid_text_t *uuid)
{
	free(waiting);
	waiting = calloc(1, sizeof(*waiting) + strlen(storage) + 1);
	if (waiting != NULL) {
		waiting->uuid = *uuid;
		memcpy(waiting->storage, storage, strlen(storage) + 1);
	}
	if (running == NULL) {
		store_next(NULL);
	}
}
