// SPDX-License-Identifier: GPL-3.0-or-later

/*!
 * \file
 * \brief What a test needs to stand in for knotd's functions with each version's header.
 */

#pragma once

#include <libknot/version.h>

#define KNOTD_EXPORTS_REMOTE_ADDR (KNOT_VERSION_HEX < 0x030300)

#if KNOT_VERSION_HEX >= 0x030301
#define KNOTD_CONST const
#else
#define KNOTD_CONST
#endif
