// SPDX-License-Identifier: GPL-3.0-or-later

#include "contrib/khomenet/backup/backup.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <time.h>
#include <unistd.h>

#include "common/base/clock.h"
#include "common/base/text.h"
#include "common/base/util.h"
#include "contrib/khomenet/backup/envelope.h"
#include "contrib/khomenet/backup/gather.h"
#include "contrib/khomenet/backup/install.h"
#include "contrib/khomenet/backup/passphrase.h"
#include "contrib/khomenet/backup/zone_file.h"
#include "contrib/khomenet/client.h"
#include "contrib/khomenet/host/files.h"
#include "contrib/khomenet/table.h"
#include "modules/import/formats/encoding.h"
#include "modules/import/formats/span.h"

/*! \brief The file may be a pipe from a slow source. */
#define READ_PATIENCE (600 * HN_SECOND)

static json_t *escaped(const char *bytes, size_t size)
{
	return json_string(hn_text(bytes, size).text);
}

static json_t *uuid_of(const bundle_t *bundle)
{
	entry_t identity;
	if (bundle_find(bundle, IDENTITY_FILE, &identity)) {
		for (span_t rest = { (const char *)identity.bytes, identity.size };
		     rest.size > 0;) {
			if (span_is(span_word(&rest), "uuid")) {
				span_t uuid = span_word(&rest);
				return escaped(uuid.at, uuid.size);
			}
		}
	}
	return json_null();
}

static json_t *describe(const bundle_t *bundle, const char *storage, int64_t made)
{
	json_t *files = json_array();
	hn_reader_t reader = { bundle->bytes, bundle->size };
	for (entry_t entry; bundle_next(&reader, &entry);) {
		if (!entry.is_folder) {
			json_array_append_new(files, escaped(entry.path, strlen(entry.path)));
		}
	}
	return json_pack("{so sI so so}", "uuid", uuid_of(bundle), "made", (json_int_t)made,
	                 "storage", escaped(storage, strlen(storage)), "files", files);
}

/*! \brief A blank router's backup must not replace the one that was to be restored. */
static outcome_t check_destination(const archive_t *archive)
{
	struct stat status;
	if (lstat(archive->file, &status) != 0) {
		return DONE;
	}
	if (!S_ISREG(status.st_mode)) {
		return fail(FAILED, "'%s' is not a regular file", archive->file);
	}
	return archive->force ? DONE
	                      : fail(FAILED, "'%s' exists; --force replaces it", archive->file);
}

static outcome_t write_backup(const archive_t *archive, const bundle_t *bundle, int64_t now)
{
	passphrase_t passphrase = { "" };
	outcome_t outcome = passphrase_get(&passphrase, archive->passphrase_file, true);
	char *text = (outcome == DONE)
	                     ? envelope_seal(bundle, passphrase.text, ENVELOPE_ROUNDS, now)
	                     : NULL;
	passphrase_wipe(&passphrase);
	if (text == NULL) {
		return (outcome != DONE) ? outcome : fail(FAILED, "cannot encrypt the backup");
	}

	// Always by renaming, as a memory stick's file system has no hard links.
	int error = file_write_private(archive->file, text, strlen(text), true);
	free(text);
	return (error == 0)
	               ? DONE
	               : fail(FAILED, "cannot write '%s' (%s)", archive->file, strerror(error));
}

outcome_t backup_run(const archive_t *archive, const source_t *source, hn_time_t deadline,
                     json_t **result)
{
	storage_t storage;
	bundle_t bundle = { 0 };
	int64_t now = hn_wall_clock() / HN_SECOND;
	outcome_t outcome = locate_storage(&storage, source, deadline);
	if (outcome == DONE) {
		outcome = check_destination(archive);
	}
	if (outcome == DONE) {
		outcome = gather(&bundle, storage.folder);
	}
	if (outcome == DONE) {
		outcome = write_backup(archive, &bundle, now);
	}
	if (outcome == DONE) {
		*result = describe(&bundle, storage.folder, now);
	}
	bundle_clear(&bundle);
	return outcome;
}

static outcome_t judge(envelope_result_t result, const envelope_t *envelope, const char *file)
{
	switch (result) {
	case ENVELOPE_OK:
		return DONE;
	case ENVELOPE_FOREIGN:
		return fail(FAILED, "'%s' does not begin like a file from 'khomenet backup'", file);
	case ENVELOPE_LATER:
		return fail(FAILED,
		            "'%s' has format %u of a later release, we know %d; upgrade first",
		            file, envelope->version, ENVELOPE_VERSION);
	case ENVELOPE_TRUNCATED:
		return fail(FAILED, "'%s' is truncated: a part of it is missing", file);
	case ENVELOPE_DAMAGED:
		return fail(FAILED, "'%s' is damaged: it is not as it was written", file);
	case ENVELOPE_WRONG_PASSPHRASE:
		return fail(FAILED, "wrong passphrase for '%s'", file);
	case ENVELOPE_UNSOUND:
		return fail(FAILED, "'%s' holds a malformed entry, a forbidden path or no home",
		            file);
	default:
		return fail(FAILED, "cannot decrypt '%s' (no memory, or no cipher)", file);
	}
}

static outcome_t read_envelope(envelope_t *envelope, const char *file)
{
	int fd = open(file, O_RDONLY | O_CLOEXEC);
	if (fd < 0) {
		return fail(FAILED, "cannot read '%s' (%s)", file, strerror(errno));
	}
	input_t input;
	int error = input_read(&input, fd, false, hn_clock() + READ_PATIENCE);
	close(fd);
	if (error == 0 && encoding_normalise(&input.text, &input.size) != 0) {
		error = ENOMEM;
	}
	outcome_t outcome =
		(error == 0)
			? judge(envelope_parse(envelope, input.text, input.size), envelope, file)
			: fail(FAILED, "cannot read '%s' (%s)", file, strerror(error));
	free(input.text);
	return outcome;
}

static outcome_t unseal(const archive_t *archive, const envelope_t *envelope, bundle_t *bundle)
{
	passphrase_t passphrase = { "" };
	outcome_t outcome = passphrase_get(&passphrase, archive->passphrase_file, false);
	if (outcome == DONE) {
		envelope_result_t result = envelope_open(envelope, passphrase.text, bundle);
		entry_t identity;
		if (result == ENVELOPE_OK && !bundle_find(bundle, IDENTITY_FILE, &identity)) {
			result = ENVELOPE_UNSOUND;
		}
		outcome = judge(result, envelope, archive->file);
	}
	passphrase_wipe(&passphrase);
	return outcome;
}

/*! \brief A running knotd would go on with its old keys, and write its old data over ours. */
static outcome_t check_stopped(const server_t *server)
{
	const char *sockets[] = { server->socket, server->control };
	for (size_t i = 0; i < HN_COUNT(sockets); i++) {
		int error = client_probe(sockets[i]);
		if (error == 0 || error == EAGAIN) {
			return fail(FAILED, "knotd is running; stop it before a restore");
		} else if (error != ENOENT && error != ECONNREFUSED && error != ENAMETOOLONG) {
			return fail_on_path("look for knotd at", sockets[i], error);
		}
	}
	return DONE;
}

static outcome_t restore(const archive_t *archive, const envelope_t *envelope,
                         const storage_t *storage, json_t **result)
{
	target_t target = { storage->folder, archive->force };
	if (check_stopped(&storage->server) != DONE ||
	    target_prepare(&target, storage->user) != DONE) {
		return FAILED;
	}

	bundle_t bundle = { 0 };
	outcome_t outcome = unseal(archive, envelope, &bundle);
	int64_t age = hn_wall_seconds() - MAX(envelope->made, 0);
	int error = (outcome == DONE) ? zone_files_renew(&bundle, age) : 0;
	if (error != 0) {
		outcome = fail(FAILED, "cannot prepare the zones in '%s' (%s)", archive->file,
		               strerror(error));
	}
	if (outcome == DONE) {
		outcome = check_stopped(&storage->server); // Typing takes its time.
	}
	if (outcome == DONE) {
		outcome = target_install(&target, &bundle);
	}
	if (outcome == DONE) {
		*result = describe(&bundle, storage->folder, envelope->made);
		json_object_set_new(*result, "set_aside",
		                    (target.aside[0] != '\0') ? json_string(target.aside)
		                                              : json_null());
	}
	bundle_clear(&bundle);
	return outcome;
}

outcome_t restore_run(const archive_t *archive, const source_t *source, hn_time_t deadline,
                      json_t **result)
{
	storage_t storage;
	envelope_t envelope = { 0 };
	outcome_t outcome = locate_storage(&storage, source, deadline);
	if (outcome == DONE) {
		outcome = read_envelope(&envelope, archive->file);
	}
	if (outcome == DONE) {
		outcome = restore(archive, &envelope, &storage, result);
	}
	free(envelope.bytes);
	return outcome;
}

static const char *text_of(const json_t *result, const char *member)
{
	const char *text = json_string_value(json_object_get(result, member));
	return (text != NULL) ? text : "-";
}

void backup_show(FILE *out, json_t *result)
{
	fprintf(out, "saved the home %s: %zu files from %s\n", text_of(result, "uuid"),
	        json_array_size(json_object_get(result, "files")), text_of(result, "storage"));
}

void restore_show(FILE *out, json_t *result)
{
	date_text_t made = date_text(json_integer_value(json_object_get(result, "made")));
	const char *storage = text_of(result, "storage");
	fprintf(out, "restored the home %s as of %s: %zu files in %s\n", text_of(result, "uuid"),
	        made.text, json_array_size(json_object_get(result, "files")), storage);
	if (json_is_string(json_object_get(result, "set_aside"))) {
		fprintf(out, "what was there is now in %s/%s\n", storage,
		        text_of(result, "set_aside"));
	}
	fprintf(out, "start knotd now\n");
}
