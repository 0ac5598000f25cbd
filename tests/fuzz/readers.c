// SPDX-License-Identifier: GPL-3.0-or-later

#include <err.h>
#include <ftw.h>
#include <limits.h>
#include <stdio.h>
#include <string.h>

#include "tests/fuzz/fuzz.h"

static char folder[] = "/tmp/homenet-fuzz-XXXXXX";

int fuzz_dispatch(const fuzz_reader_f *readers, size_t count, const uint8_t *data, size_t size)
{
	if (size > 0) {
		fuzz_reset_random();
		readers[data[0] % count](data + 1, size - 1);
	}
	return 0;
}

void fuzz_seed_for(uint8_t reader, const void *data, size_t size)
{
	uint8_t *seed = malloc(1 + size);
	require(seed != NULL);
	seed[0] = reader;
	memcpy(seed + 1, data, size);
	fuzz_seed(seed, 1 + size);
	free(seed);
}

static int remove_entry(const char *path, const struct stat *file, int kind, struct FTW *walk)
{
	return remove(path);
}

static void remove_folder(void)
{
	nftw(folder, remove_entry, 2, FTW_DEPTH | FTW_PHYS);
}

const char *fuzz_folder(void)
{
	static bool made;
	if (!made && (mkdtemp(folder) == NULL || atexit(remove_folder) != 0)) {
		err(EXIT_FAILURE, "%s", folder);
	}
	made = true;
	return folder;
}

const char *fuzz_file(const char *name, const void *data, size_t size)
{
	static char path[PATH_MAX];
	(void)snprintf(path, sizeof(path), "%s/%s", fuzz_folder(), name);
	(void)remove(path); // ext4 flushes a file that was truncated.
	FILE *file = fopen(path, "wb");
	if (file == NULL || fwrite(data, 1, size, file) != size || fclose(file) != 0) {
		err(EXIT_FAILURE, "%s", path);
	}
	return path;
}
