// SPDX-License-Identifier: GPL-3.0-or-later

/*!
 * \file
 * \brief Makes the restored zone of the global name fit for a knotd that has lost its keys.
 */

#pragma once

#include "contrib/khomenet/backup/bundle.h"

/*!
 * \brief Takes keys and signatures out of the zones that knotd wrote, and moves their serials on.
 *
 * knotd would keep keys that it does not know as another signer's, and secondaries that have
 * followed the zone since the backup would not take it.
 *
 * \param age  Of the backup, in seconds.
 * \return 0, or as bundle_add(); then the bundle is as it was.
 */
int zone_files_renew(bundle_t *bundle, int64_t age);
