// SPDX-License-Identifier: GPL-3.0-or-later

#include "contrib/khomenet/backup/bundle.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

#define KIND_FILE   1
#define KIND_FOLDER 2
#define FIELDS_SIZE 8 // Kind, mode, the length of the path and that of the content.

bool bundle_path_valid(const char *path)
{
	for (unsigned depth = 0; depth < BUNDLE_DEPTH_MAX; depth++) {
		size_t length = strcspn(path, "/");
		if (length == 0 || path[0] == '.') {
			return false;
		}
		if (path[length] == '\0') {
			return true;
		}
		path += length + 1;
	}
	return false;
}

/*! \brief Not by realloc(), which would leave keys in freed memory. */
static bool make_room(bundle_t *bundle, size_t size)
{
	if (size <= bundle->room) {
		return true;
	}
	bundle_t larger = { malloc(2 * size), bundle->size, 2 * size, bundle->count };
	if (larger.bytes == NULL) {
		return false;
	}
	if (bundle->size > 0) {
		memcpy(larger.bytes, bundle->bytes, bundle->size);
	}
	bundle_clear(bundle);
	*bundle = larger;
	return true;
}

int bundle_add(bundle_t *bundle, const entry_t *entry)
{
	size_t size = bundle->size + FIELDS_SIZE + strlen(entry->path) + entry->size;
	if (size > BUNDLE_SIZE_MAX || bundle->count == BUNDLE_ENTRIES_MAX) {
		return EFBIG;
	}
	if (!make_room(bundle, size)) {
		return ENOMEM;
	}

	hn_writer_t writer = { bundle->bytes, bundle->room, bundle->size };
	hn_write_number(&writer, entry->is_folder ? KIND_FOLDER : KIND_FILE, 1);
	hn_write_number(&writer, entry->mode & 0777, 2);
	hn_write_text(&writer, entry->path);
	hn_write_number(&writer, entry->size, 4);
	if (entry->size > 0) {
		hn_write_bytes(&writer, entry->bytes, entry->size);
	}
	bundle->size = writer.size;
	bundle->count++;
	return 0;
}

bool bundle_next(hn_reader_t *reader, entry_t *entry)
{
	if (reader->left == 0 || reader->failed) {
		return false;
	}
	unsigned kind = hn_read_number(reader, 1);
	entry->is_folder = kind == KIND_FOLDER;
	entry->mode = hn_read_number(reader, 2);
	hn_read_text(reader, entry->path, sizeof(entry->path));
	entry->size = hn_read_number(reader, 4);
	entry->bytes = hn_read_bytes(reader, entry->size);

	if (reader->failed || (kind != KIND_FILE && kind != KIND_FOLDER) ||
	    !bundle_path_valid(entry->path) ||
	    entry->size > (entry->is_folder ? 0 : BUNDLE_FILE_MAX)) {
		reader->failed = true;
	}
	return !reader->failed;
}

bool bundle_valid(const bundle_t *bundle)
{
	hn_reader_t reader = { bundle->bytes, bundle->size };
	size_t count = 0;
	for (entry_t entry; bundle_next(&reader, &entry);) {
		count++;
	}
	return !reader.failed && count <= BUNDLE_ENTRIES_MAX && bundle->size <= BUNDLE_SIZE_MAX;
}

bool bundle_find(const bundle_t *bundle, const char *path, entry_t *entry)
{
	hn_reader_t reader = { bundle->bytes, bundle->size };
	while (bundle_next(&reader, entry)) {
		if (strcmp(entry->path, path) == 0) {
			return true;
		}
	}
	return false;
}

void bundle_clear(bundle_t *bundle)
{
	if (bundle->bytes != NULL) {
		explicit_bzero(bundle->bytes, bundle->size);
	}
	free(bundle->bytes);
	*bundle = (bundle_t){ 0 };
}
