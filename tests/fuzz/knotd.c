// SPDX-License-Identifier: GPL-3.0-or-later

/*!
 * \file
 * \brief In place of common/glue/module.c and knotd, for readers that log, count or open a folder.
 */

#include <errno.h>
#include <fcntl.h>

#include "common/glue/module.h"

void knotd_mod_log(knotd_mod_t *mod, int priority, const char *fmt, ...)
{
}

void hn_log(const hn_module_t *module, int priority, const char *format, ...)
{
}

void hn_count(const hn_module_t *module, unsigned thread, unsigned counter)
{
}

void hn_gauge(const hn_module_t *module, unsigned counter, uint64_t value)
{
}

int hn_folder_open(const char *path)
{
	int fd = open(path, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
	return (fd >= 0) ? fd : -errno;
}
