// SPDX-License-Identifier: GPL-3.0-or-later

#include <stdatomic.h>
#include <stdlib.h>

#include "common/base/file.h"
#include "common/base/loop.h"
#include "modules/homenet/away/keyring.h"
#include "modules/homenet/homenet.h"

typedef struct {
	approvals_t *approvals;
	char *storage;
} ring_t;

static ring_t present, loaded, saving;

// Counts finished saves, so that a load can tell whether it raced with one.
static atomic_uint saves;
static unsigned saves_before_load;

static hn_task_t save_task;
static int save_result;
static bool save_is_optional;
static void (*on_saved)(int result);

const approvals_t *keyring_get(void)
{
	return rcu_dereference(present.approvals);
}

static void discard(ring_t *ring)
{
	free(ring->approvals);
	free(ring->storage);
	*ring = (ring_t){ 0 };
}

static void put_in_force(ring_t *ring)
{
	approvals_t *old = present.approvals;
	rcu_assign_pointer(present.approvals, ring->approvals);
	hn_rcu_free((old != NULL) ? &old->rcu : NULL);
	free(present.storage);
	present.storage = ring->storage;
	*ring = (ring_t){ 0 };
}

static bool has_present_folder(const ring_t *ring)
{
	return present.storage != NULL && ring->storage != NULL &&
	       strcmp(present.storage, ring->storage) == 0;
}

void keyring_load(knotd_mod_t *mod, const char *storage)
{
	discard(&loaded);
	saves_before_load = atomic_load(&saves);
	loaded = (ring_t){ malloc(sizeof(approvals_t)), strdup(storage) };
	if (loaded.approvals != NULL) {
		// The arrays are large and mostly unused, so their pages are best left untouched.
		memset(loaded.approvals, 0, offsetof(approvals_t, each));
	}
	int ret = (loaded.approvals != NULL && loaded.storage != NULL)
	                  ? approvals_read(loaded.approvals, storage)
	                  : KNOT_ENOMEM;

	if (ret == KNOT_EMALF) {
		knotd_mod_log(mod, LOG_WARNING,
		              "file '%s/" APPROVALS_FILE
		              "' is damaged and set aside, no key is approved",
		              storage);
	} else if (hn_is_shortage(ret)) {
		knotd_mod_log(mod, LOG_ERR, "failed to read file '%s/" APPROVALS_FILE "' (%s)",
		              storage, knot_strerror(ret));
		free(loaded.approvals);
		loaded.approvals = NULL;
	} else if (ret != KNOT_EOK) {
		knotd_mod_log(mod, LOG_ERR,
		              "failed to use file '%s/" APPROVALS_FILE "' (%s), no key is approved",
		              storage,
		              (ret == KNOT_ENOTSUP) ? "written by a later release"
		                                    : knot_strerror(ret));
		discard(&loaded);
	}
}

void keyring_adopt(void)
{
	// What was read before a save ended could bring back a revoked key.
	bool current = loaded.approvals != NULL && atomic_load(&saves) == saves_before_load;
	if (current || !has_present_folder(&loaded)) {
		put_in_force((loaded.approvals != NULL) ? &loaded : &(ring_t){ 0 });
	}
	discard(&loaded);
}

bool keyring_is_saving(void)
{
	return saving.approvals != NULL;
}

static void write_file(hn_task_t *task)
{
	save_result = approvals_write(saving.approvals, saving.storage);
}

static void finish_save(hn_task_t *task)
{
	atomic_fetch_add(&saves, 1);
	if (save_result == KNOT_EOK && !has_present_folder(&saving)) {
		save_result = KNOT_EAGAIN;
	} else if (save_result == KNOT_EOK || (save_is_optional && has_present_folder(&saving))) {
		put_in_force(&saving);
	}
	discard(&saving);
	on_saved(save_result);
}

int keyring_save(approvals_t *approvals, bool anyway, void (*done)(int result))
{
	saving = (ring_t){ approvals, strdup(present.storage) };
	on_saved = done;
	save_is_optional = anyway;
	int ret = (saving.storage != NULL) ? hn_loop_job(&save_task, write_file, finish_save)
	                                   : KNOT_ENOMEM;
	if (ret != KNOT_EOK) {
		discard(&saving);
	}
	return ret;
}

void keyring_stop(void)
{
	put_in_force(&(ring_t){ 0 });
}
