// SPDX-License-Identifier: GPL-3.0-or-later

/*!
 * \file
 * \brief Starts a preloaded ASan before any other library does.
 *
 * ASan starts within the first malloc(). If that is p11-kit's, in newlocale(), glibc's lock on
 * locales is left damaged, and knotd hangs at its exit.
 */

#include <stdlib.h>

__attribute__((constructor)) static void start_asan(void)
{
	void *volatile block = malloc(1);
	free(block);
}
