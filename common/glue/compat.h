// SPDX-License-Identifier: GPL-3.0-or-later

/*!
 * \file
 * \brief All that differs between the supported versions of Knot DNS.
 */

#pragma once

#include <knot/module.h>
#include <libknot/yparser/yptrafo.h>

#if KNOT_VERSION_HEX < 0x030600
#include <libdnssec/error.h>
#include <libdnssec/key.h>
#include <libdnssec/keystore.h>
#include <libdnssec/keytag.h>
#include <libdnssec/random.h>
#include <libdnssec/sign.h>
#else
#include <libknot/dnssec/key.h>
#include <libknot/dnssec/keystore.h>
#include <libknot/dnssec/keytag.h>
#include <libknot/dnssec/random.h>
#include <libknot/dnssec/sign.h>
#endif

#if KNOT_VERSION_HEX < 0x030401
#define KNOT_CTL_IDX_FILTERS KNOT_CTL_IDX_FILTER
#endif

/*! \brief Writes a compression pointer. libknot's function changed its arguments within 3.3. */
static inline void hn_wire_put_pointer(uint8_t *at, uint16_t position)
{
	knot_wire_write_u16(at, KNOT_WIRE_PTR_BASE | position);
}

/*! \brief Reads the value of an option of type YP_TADDR. */
static inline struct sockaddr_storage hn_option_address(const uint8_t *data, bool *no_port)
{
#if KNOT_VERSION_HEX < 0x030505
	return yp_addr(data, no_port);
#else
	return yp_addr(data, no_port, NULL);
#endif
}

/*! \brief The first control socket as configured, which may be relative to the run directory. */
static inline const char *hn_control_listen(knotd_mod_t *mod)
{
	knotd_conf_t listen = knotd_conf(mod, "\7control", "\6listen", NULL);
#if KNOT_VERSION_HEX < 0x030500
	return listen.single.string;
#else
	// The option is a list, and knotd gives modules no default for those.
	const char *path = (listen.count > 0) ? listen.multi[0].string : "knot.sock";
	knotd_conf_free(&listen);
	return path;
#endif
}

/*! \brief Does a block of a type's descriptor take the rest? Later versions have two such kinds. */
static inline bool hn_block_is_remainder(int kind)
{
	return kind >= KNOT_RDATA_WF_REMAINDER && kind < KNOT_RDATA_WF_END;
}

/*! \brief Late versions of 3.5 call a module's unload function only if it has a context. */
static inline void hn_ensure_unload(knotd_mod_t *mod)
{
	knotd_mod_ctx_set(mod, mod);
}

/*! \brief Has knotd ignore the options that it answers from a zone's SOA, even in a refusal. */
static inline void hn_ignore_zone_options(knot_pkt_t *query)
{
	knot_edns_options_t *options = query->edns_opts;
	if (options == NULL) {
		return;
	}
	options->ptr[KNOT_EDNS_OPTION_EXPIRE] = NULL;
#if KNOT_VERSION_HEX >= 0x030404
	// One with data gets FORMERR, whether there is a zone or not.
	uint8_t **version = &options->ptr[KNOT_EDNS_OPTION_ZONEVERSION];
	if (*version != NULL && knot_edns_opt_get_length(*version) == 0) {
		*version = NULL;
	}
#endif
}

/*! \brief Did a handshake prove the query's source? QUIC's early data comes before it. */
static inline bool hn_source_is_proven(const knotd_qdata_t *qdata)
{
	return qdata->params->proto != KNOTD_QUERY_PROTO_UDP &&
	       qdata->params->proto != KNOTD_QUERY_PROTO_QUIC;
}

/*! \brief Does knotd tell which address a query to a wildcard listener was sent to? */
#define HN_KNOWS_LOCAL_ADDRESS (KNOTD_MOD_ABI_VERSION >= 500)

/*! \brief The address that a query was sent to, or NULL if knotd does not tell. */
static inline const struct sockaddr_storage *hn_local_address(knotd_qdata_t *qdata)
{
#if HN_KNOWS_LOCAL_ADDRESS
	return qdata->params->local;
#else
	return NULL;
#endif
}

/*!
 * \brief Is the source of a UDP query the one that a PROXYv2 header names?
 *
 * knotd sets no flag for that. But it keeps such an address on the worker's stack, beside the
 * parameters, and that of a datagram's true sender on the heap.
 */
static inline bool hn_source_is_proxied(const knotd_qdata_t *qdata)
{
	const uintptr_t nearby = 4096;
	uintptr_t source = (uintptr_t)qdata->params->remote, params = (uintptr_t)qdata->params;
	return source > params - nearby && source < params + nearby;
}
