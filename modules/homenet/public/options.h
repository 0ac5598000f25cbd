// SPDX-License-Identifier: GPL-3.0-or-later

/*!
 * \file
 * \brief The options of mod-homenet that concern the public view.
 */

#pragma once

#include <knot/module.h>

#include "modules/homenet/public/settings.h"

// clang-format off
#define MOD_PUBLIC         "\x06""public"
#define MOD_CRITICAL       "\x08""critical"
#define MOD_PUBLIC_IPV4    "\x0b""public-ipv4"
#define MOD_BACKUP         "\x06""backup"
#define MOD_PUBLIC_TTL     "\x0a""public-ttl"
#define MOD_PUBLIC_REVERSE "\x0e""public-reverse"
#define MOD_HOST           "\x04""host"

/*! \brief Items of the module's schema. */
#define PUBLIC_OPTIONS \
	{ MOD_PUBLIC, YP_TSTR, YP_VNONE, YP_FMULTI }, \
	{ MOD_CRITICAL, YP_TSTR, YP_VNONE, YP_FMULTI }, \
	{ MOD_PUBLIC_IPV4, YP_TNET, YP_VNONE, YP_FMULTI }, \
	{ MOD_BACKUP, YP_TNET, YP_VNONE, YP_FMULTI }, \
	{ MOD_PUBLIC_TTL, YP_TINT, YP_VINT = { 1, 86400, 60, YP_STIME } }, \
	{ MOD_PUBLIC_REVERSE, YP_TDNAME, YP_VNONE, YP_FMULTI }, \
	{ MOD_HOST, YP_TSTR, YP_VNONE, YP_FMULTI }
// clang-format on

/*! \brief Returns NULL, or the fault, which lasts until the next call. \a global may be NULL. */
const char *public_options_check(knotd_conf_check_args_t *args, const knot_dname_t *domain,
                                 const knot_dname_t *global, const knotd_conf_t *links);

/*! \brief Fills empty settings. Values that the check would refuse are left out. */
void public_options_read(knotd_mod_t *mod, const knot_dname_t *domain, const knot_dname_t *global,
                         settings_t *settings);

/*! \brief Reads the marks anew for a global name that the option has not given. */
void public_options_follow(settings_t *settings, const knot_dname_t *global);

void public_options_forget(void);
