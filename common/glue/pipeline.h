// SPDX-License-Identifier: GPL-3.0-or-later

/*!
 * \file
 * \brief The stages that an inside client's question passes through.
 *
 * mod-homenet holds the only hook and guards the gate. Other modules add stages, which run in
 * the order below whatever the order in knot.conf. Each stage looks at the outcome so far and
 * may add to the reply, or park the query.
 *
 * A parked query goes to its stage on the loop. Once resumed, it passes through all stages
 * again there, with an empty reply, and is sent. So a stage has one way of answering. A query
 * is not parked twice for the same stage, unless that stage clears its bit in `waited`.
 */

#pragma once

#include <knot/module.h>

#include "common/base/util.h"
#include "common/glue/signer.h"
#include "common/net/addr.h"

typedef enum {
	HN_STAGE_OPERATOR, /*!< Waits for knotd: a changed zone, or an alias's target. */
	HN_STAGE_LOCAL,    /*!< Answers from the view; waits if a long list is behind. */
	HN_STAGE_DISCOVER, /*!< Asks the links about a local name. */
	HN_STAGE_SIGN,     /*!< Waits for the signatures that a local answer lacks. */
	HN_STAGE_WAKE,     /*!< Wakes a sleeping host whose service is resolved. */
	HN_STAGE_FORWARD,  /*!< Answers for all other names. */
	HN_STAGE_UPDATE,   /*!< Takes updates for local zones, which no other stage sees. */
	HN_STAGE_COUNT,
} hn_stage_id_t;

/*! \brief For each stage, so that a flood at one cannot starve another. */
#define HN_PARKED_MAX     2048
#define HN_PARKED_TCP_MAX 128 /*!< Each holds a descriptor. */

/*! \brief How often a chain of aliases may lead out of the home. */
#define HN_EXITS_MAX 3

/*! \brief Compact Answers OK, among the flags in an OPT's TTL (RFC 9824 5.1). */
#define HN_EDNS_CO 0x4000

/*! \brief A longer update is refused before any stage sees it, as is one by TCP Fast Open. */
#define HN_UPDATE_SIZE_MAX 16384

typedef enum {
	HN_UNANSWERED, /*!< The name is not ours. If it stays so, knotd answers. */
	HN_ANSWERED,   /*!< The reply is complete; it may be an error. */
	HN_NODATA,     /*!< A local name lacks the type. The SOA is in the reply. */
	HN_NXDOMAIN,   /*!< A local name does not exist. The SOA is in the reply. */
	HN_PARKED,
} hn_outcome_t;

typedef struct hn_query {
	const knot_pkt_t *request;

	/*!
	 * Holds the question, and the local CNAME chain if `name` is at the end of one. Records
	 * go in by knot_pkt_put(), or as bytes with the header's counts raised to match; they
	 * must leave `reserved` bytes of `max_size` for the OPT, which is added afterwards.
	 */
	knot_pkt_t *reply;

	/*!
	 * In lower case: the QNAME, or where its CNAMEs lead. Once the view has spoken for a name
	 * below the global name, its original below the domain.
	 */
	const knot_dname_t *name;
	bool aliased; /*!< The reply has CNAMEs already. */
	uint16_t type;
	int audience; /*!< The client's, as hn_home_admit() gives it. */
	bool away;    /*!< It is outside, and trusted for its key: nothing is forwarded or woken. */

	hn_outcome_t outcome;
	uint16_t rcode;
	int extended_error; /*!< Or KNOT_EDNS_EDE_NONE. */

	/*! The name is local and mDNS could tell more: no other source fully speaks for it. */
	bool discoverable;
	bool vacant;     /*!< In a denial: nobody holds the name, even if it is NODATA. */
	bool from_entry; /*!< The answer is a set of the QNAME's own entry in the view. */

	hn_signer_f signer; /*!< NULL unless the client asks for signatures and can have them. */
	unsigned signing;   /*!< The signer's notes for its stage. */
	bool compact_ok;    /*!< The reply gets the EDNS flag CO. */

	unsigned thread;    /*!< For hn_count(). */
	unsigned waited;    /*!< A bit for each stage that has parked it. */
	const void *result; /*!< What the stage that just resumed it passed. */

	struct hn_parked *parked; /*!< Itself, once it has waited; it is then on the loop. */

	/* Private to the pipeline. */
	bool (*diverts)(const struct hn_query *query);
	knotd_qdata_t *qdata;
	knot_dname_storage_t alias;
} hn_query_t;

/*! \brief A query that waits. Its stage must resume it exactly once. */
typedef struct hn_parked {
	struct cds_list_head link; /*!< For the stage's own list. */
	void *kept[HN_EXITS_MAX];  /*!< The forwarder's, from malloc(); freed with the query. */
	struct sockaddr_storage client;
	unsigned signing;
	uint16_t type;
	bool dnssec_ok, checking_disabled;
	bool silent;               /*!< No client waits for it. */
	bool stream;               /*!< It takes one of the HN_PARKED_TCP_MAX places. */
	hn_addr_t local;           /*!< As from hn_query_local(). */
	knot_dname_storage_t name; /*!< As in the query. */
} hn_parked_t;

typedef struct {
	/*! \brief On a worker, or on the loop after parking. Must not block, lock or allocate. */
	void (*answer)(hn_query_t *query);

	/*! \brief Takes a query that was parked for this stage, on the loop. */
	void (*wait)(hn_parked_t *parked);

	hn_signer_f signer; /*!< Only for HN_STAGE_SIGN. */

	/*! \brief Only for HN_STAGE_FORWARD: does it take this name out of a local zone? */
	bool (*diverts)(const hn_query_t *query);

	bool (*is_a_providers)(const hn_addr_t *addr); /*!< Only for HN_STAGE_FORWARD. */
} hn_stage_t;

/*! \brief Adds a stage, or with NULL removes it, after which it resumes all it holds. */
void hn_stage_set(hn_stage_id_t id, const hn_stage_t *stage);

bool hn_stage_exists(hn_stage_id_t id);

/*! \brief Does this address of the router resolve through one ISP alone? */
bool hn_address_is_a_providers(const hn_addr_t *addr);

/*! \brief Has mod-homenet told whenever a stage is set or removed; NULL ends that. Loop only. */
void hn_stages_observe(void (*changed)(void));

static inline bool hn_query_waited(const hn_query_t *query, hn_stage_id_t id)
{
	return (query->waited & (1U << id)) != 0;
}

/*!
 * \brief Parks a query for a stage, which then just returns.
 *
 * Where no reply can be sent later (XDP, PROXYv2, knotd's own TLS and QUIC), the stage gets a
 * silent copy instead, so that the client's next try finds the answer.
 *
 * \return False if the query is not parked and the stage has to answer with what it has: the
 *         limit is reached, the transport cannot wait, or it waited for this stage before.
 */
bool hn_query_park(hn_query_t *query, hn_stage_id_t id);

/*!
 * \brief Hands the stage a silent copy, if the limit allows, while the query goes on.
 *
 * One for HN_STAGE_SIGN is answered from the view when resumed, so that the signer sees its sets.
 */
void hn_query_notify(const hn_query_t *query, hn_stage_id_t id);

/*! \brief The same for a client that asked by another protocol. The name is in lower case. */
void hn_stage_prompt(hn_stage_id_t id, const knot_dname_t *name, uint16_t type,
                     const struct sockaddr_storage *client);

/*!
 * \brief Answers a parked query and frees it; it may be parked for a later stage instead.
 *
 * \param result  Shown to the stages as query->result during this call.
 */
void hn_parked_resume(hn_parked_t *parked, const void *result);

/*! \brief The message as it came, for a stage that reads it itself. Empty if silent. */
const uint8_t *hn_parked_request(const hn_parked_t *parked, size_t *size);

/*! \brief Sends a reply of the stage's own making, in place of hn_parked_resume(). */
void hn_parked_reply(hn_parked_t *parked, const knot_pkt_t *reply);

/*! \brief Must the view leave the query's present name to the forwarder? */
static inline bool hn_query_is_diverted(const hn_query_t *query)
{
	return query->diverts != NULL && !query->away && query->diverts(query);
}

/*! \brief Does the client get signatures, and has it set the EDNS flag CO? */
static inline bool hn_query_takes_compact(const hn_query_t *query)
{
	return query->signer != NULL && (query->request->opt_rr->ttl & HN_EDNS_CO) != 0;
}

/*! \brief The address that the client asked; unspecified or none where knotd does not tell. */
hn_addr_t hn_query_local(const hn_query_t *query);

/*!
 * \brief Has the view and the links answer for another name, with no signatures.
 *
 * Unless the query is aliased, the records are given as those of the QNAME.
 */
void hn_query_turn_home(hn_query_t *query, const knot_dname_t *name);

/*! \brief Takes back what the view has put in the reply, and gives an error instead. */
void hn_query_fail(hn_query_t *query, uint16_t rcode, int extended_error);

/*! \brief Prepares a query inside knotd's hook. */
void hn_query_init(hn_query_t *query, knot_pkt_t *reply, knotd_qdata_t *qdata, int audience);

/*! \brief Runs the stages, until the last or until one parks the query. */
void hn_pipeline_run(hn_query_t *query);

/*! \brief Empties a reply as knotd does before its hooks, keeping room for this OPT. */
int hn_reply_restart(knot_pkt_t *reply, const knot_pkt_t *request, const knot_rrset_t *opt);

/*! \brief Adds the RCODE and the OPT, where knotd will not do so. */
void hn_query_seal(const hn_query_t *query, knot_rrset_t *opt, knot_mm_t *mm);
