// SPDX-License-Identifier: GPL-3.0-or-later

/*!
 * \file
 * \brief The options of mod-homenet, and what it needs from the rest of knot.conf.
 */

#pragma once

#include <knot/module.h>

#include "common/net/home.h"
#include "common/tls/listener.h"

#define INSIDE_MAX    32
#define LISTENERS_MAX HN_TLS_SERVERS_MAX /*!< Of knotd's, only so many are remembered. */

#define QUERY_ACLS_MAX 8

typedef hn_endpoint_t listener_t;

/*! \brief The `address` options of the global mod-queryacl instances. */
typedef struct {
	size_t count;
	knotd_conf_t addresses[QUERY_ACLS_MAX]; /*!< For knotd_conf_free(). */
	bool incomplete;
} query_acls_t;

typedef struct {
	unsigned count;
	listener_t each[LISTENERS_MAX];
	bool wildcard;
} listeners_t;

typedef struct {
	knot_dname_storage_t domain;
	knot_dname_storage_t router;           /*!< The router's own name, below the domain. */
	knot_dname_storage_t global, resolver; /*!< As in the home. */
	unsigned link_count, inside_count;
	char links[HN_LINKS_MAX][IF_NAMESIZE];
	bool isolated[HN_LINKS_MAX];
	hn_prefix_t inside[INSIDE_MAX];
	listeners_t listeners;
	const char *late_module; /*!< One of Knot's that has to come before us, but does not. */
	bool forgery_warning;
	bool away; /*!< Approved keys get the inside view from outside. */
} config_t;

extern const yp_item_t config_schema[];

int config_check(knotd_conf_check_args_t *args);

void config_read(knotd_mod_t *mod, config_t *config);

/*! \brief Fills in the port and the paths. For lack of memory, the port is 0. */
void config_tls(knotd_mod_t *mod, hn_tls_settings_t *settings);

void config_query_acls(knotd_mod_t *mod, query_acls_t *acls);

void config_domain(knotd_mod_t *mod, knot_dname_storage_t domain);

/*! \brief These return an absolute path to be freed, or NULL for lack of memory. */
char *config_command_socket(knotd_mod_t *mod);
char *config_control_socket(knotd_mod_t *mod);

/*! \brief Do the global modules after mod-homenet at most watch an answer, or drop it whole? */
bool config_has_last_word(knotd_mod_t *mod);
