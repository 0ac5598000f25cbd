// SPDX-License-Identifier: GPL-3.0-or-later

#include "common/glue/compat.h"
#include "common/names/name.h"
#include "contrib/khomenet/doctor/exam.h"

/*! \brief Further ones are left out. */
#define NAME_SERVERS_MAX 8

#define DS_FIXED_SIZE 4

typedef struct {
	exam_t *exam;
	knot_dname_storage_t name;
	hn_text_t title;
	const json_t *ours;  /*!< The zone, from the result of `public`. */
	endpoint_t resolver; /*!< One that has the internet's view, unlike knotd. */
	endpoint_t serving;  /*!< A name server that has the zone, or none. */
} delegation_t;

/*! \brief The server of a route need not have the internet's view. */
static bool is_general(const json_t *upstream)
{
	return !json_is_string(json_object_get(upstream, "section"));
}

static bool find_resolver(delegation_t *zone)
{
	const json_t *forward = exam_module(zone->exam, "mod-homenet-forward");
	size_t index;
	const json_t *each;
	bool has_general = false; // Or else providers stand in for them.
	json_array_foreach (json_object_get(forward, "upstreams"), index, each) {
		has_general |= is_general(each);
	}
	json_array_foreach (json_object_get(forward, "upstreams"), index, each) {
		if (strcmp(text_of(each, "transport"), "tls") != 0 &&
		    (is_general(each) || !has_general) &&
		    lookup_parse_server(&zone->resolver, text_of(each, "address"), DNS_PORT) ==
		            DONE &&
		    exam_ask(zone->exam, &zone->resolver, (const knot_dname_t *)"",
		             KNOT_RRTYPE_SOA) == NULL) {
			return true;
		}
	}
	return false;
}

/*! \brief Returns NULL with the SOA as the latest reply, or why there is none. */
static const char *ask_name_server(delegation_t *zone, const knot_dname_t *host)
{
	static const uint16_t types[] = { KNOT_RRTYPE_A, KNOT_RRTYPE_AAAA };
	exam_t *exam = zone->exam;
	const char *error = "it has no address";
	for (size_t i = 0; i < 2 && error != NULL; i++) {
		const knot_rdata_t *address =
			(exam_ask(exam, &zone->resolver, host, types[i]) == NULL)
				? exam_answer(exam, types[i])
				: NULL;
		hn_addr_t addr =
			(address != NULL) ? hn_addr(address->data, address->len) : (hn_addr_t){ 0 };
		if (addr.size == 0) {
			continue;
		}

		endpoint_t server = { 0 };
		server.size = hn_addr_socket(&addr, DNS_PORT, &server.address);
		error = exam_ask(exam, &server, zone->name, KNOT_RRTYPE_SOA);
		if (error == NULL && (exam_answer(exam, KNOT_RRTYPE_SOA) == NULL ||
		                      !knot_wire_get_aa(exam->lookup.packet->wire))) {
			error = "it lacks the zone";
		} else if (error == NULL) {
			zone->serving = server;
		}
	}
	return error;
}

static void check_name_server(delegation_t *zone, const knot_dname_t *host)
{
	exam_t *exam = zone->exam;
	const char *error = ask_name_server(zone, host);
	if (error != NULL) {
		exam_note(exam, FOUND_FAILED, zone->title.text, "%s does not serve it (%s)",
		          hn_name_text(host).text, error);
		exam_advise(exam,
		            "make that server a secondary of this router, or remove its NS record");
		return;
	}

	// If it is this router, the inside view answers, with a serial that is one higher.
	uint32_t theirs = knot_soa_serial(exam_answer(exam, KNOT_RRTYPE_SOA));
	uint32_t ours = json_integer_value(json_object_get(zone->ours, "serial"));
	if (theirs - ours > 1) {
		exam_note(exam, FOUND_WARNING, zone->title.text, "%s has serial %u, this router %u",
		          hn_name_text(host).text, theirs, ours);
		exam_advise(exam,
		            "check the zone's 'notify' and 'acl', and that TCP port 53 is open "
		            "to that server");
	} else {
		exam_note(exam, FOUND_OK, zone->title.text, "%s serves serial %u",
		          hn_name_text(host).text, theirs);
	}
}

static void check_name_servers(delegation_t *zone)
{
	exam_t *exam = zone->exam;
	knot_dname_storage_t hosts[NAME_SERVERS_MAX];
	unsigned count = 0, position = 0;
	const char *error = exam_ask(exam, &zone->resolver, zone->name, KNOT_RRTYPE_NS);
	const knot_rdata_t *host;
	while (error == NULL && count < NAME_SERVERS_MAX &&
	       (host = lookup_next(&exam->lookup, KNOT_RRTYPE_NS, &position)) != NULL) {
		hn_name_copy(hosts[count++], host->data);
	}

	if (count == 0) {
		exam_note(exam, FOUND_FAILED, zone->title.text,
		          "the internet finds no name server (%s)",
		          (error != NULL) ? error : "it is not delegated");
		exam_advise(exam, "have the parent zone delegate it to servers that have the zone");
	}
	for (unsigned i = 0; i < count; i++) {
		check_name_server(zone, hosts[i]);
	}
}

static bool is_digest_of(const knot_rdata_t *ds, const knot_dname_t *name,
                         const knot_rdata_t *dnskey)
{
	dnssec_key_t *key = NULL;
	dnssec_binary_t data = { .size = dnskey->len, .data = (uint8_t *)dnskey->data };
	dnssec_binary_t made = { 0 };
	bool same = ds->len > DS_FIXED_SIZE && dnssec_key_new(&key) == DNSSEC_EOK &&
	            dnssec_key_set_dname(key, name) == DNSSEC_EOK &&
	            dnssec_key_set_rdata(key, &data) == DNSSEC_EOK &&
	            dnssec_key_create_ds(key, knot_ds_digest_type(ds), &made) == DNSSEC_EOK &&
	            made.size == ds->len && memcmp(made.data, ds->data, ds->len) == 0;
	dnssec_binary_free(&made);
	dnssec_key_free(key);
	return same;
}

static bool has_key_for(const delegation_t *zone, const lookup_t *keys)
{
	const knot_rdata_t *ds, *key;
	for (unsigned i = 0; (ds = lookup_next(&zone->exam->lookup, KNOT_RRTYPE_DS, &i)) != NULL;) {
		for (unsigned j = 0; (key = lookup_next(keys, KNOT_RRTYPE_DNSKEY, &j)) != NULL;) {
			if (is_digest_of(ds, zone->name, key)) {
				return true;
			}
		}
	}
	return false;
}

static void check_chain(delegation_t *zone)
{
	static lookup_t keys;
	exam_t *exam = zone->exam;
	const char *title = zone->title.text;
	const char *error = lookup_ask(&keys, &zone->serving, zone->name, KNOT_RRTYPE_DNSKEY,
	                               exam_deadline(exam));
	if (error == NULL) {
		error = exam_ask(exam, &zone->resolver, zone->name, KNOT_RRTYPE_DS);
	}

	if (error != NULL) {
		exam_note(exam, FOUND_SKIPPED, title, "cannot compare DS and DNSKEY (%s)", error);
	} else if (has_key_for(zone, &keys)) {
		exam_note(exam, FOUND_OK, title, "the parent's DS matches a key");
	} else if (exam_answer(exam, KNOT_RRTYPE_DS) != NULL) {
		exam_note(exam, FOUND_FAILED, title,
		          "the parent's DS matches no key, so validators reject the zone");
		exam_advise(exam, "replace it with what 'keymgr %s ds' prints, or remove it",
		            title);
	} else if (lookup_next(&keys, KNOT_RRTYPE_DNSKEY, &(unsigned){ 0 }) != NULL) {
		exam_note(exam, FOUND_WARNING, title, "is signed, but the parent has no DS");
		exam_advise(exam, "give the parent what 'keymgr %s ds' prints", title);
	}
	knot_pkt_free(keys.packet);
	keys.packet = NULL;
}

static void check_zone(delegation_t *zone)
{
	exam_t *exam = zone->exam;
	zone->title = hn_name_text(zone->name);
	zone->serving.size = 0;
	if (!json_is_integer(json_object_get(zone->ours, "serial"))) {
		exam_note(exam, FOUND_WARNING, zone->title.text,
		          "this router does not have the zone");
		exam_advise(exam, "add it to 'zone', unless another router of the home has it");
		return;
	}
	if (zone->resolver.size == 0) {
		exam_note(exam, FOUND_SKIPPED, zone->title.text,
		          "no general upstream without TLS answers, to see it from outside");
		return;
	}
	check_name_servers(zone);
	if (zone->serving.size > 0) {
		check_chain(zone);
	}
}

void check_delegation(exam_t *exam)
{
	if (json_object_get(exam_module(exam, CORE_MODULE), "public") == NULL) {
		exam_note(exam, FOUND_SKIPPED, NULL, "the home has no global name");
		return;
	}

	json_t *public = exam_call(exam, "public");
	const json_t *zones = json_object_get(public, "zones");
	delegation_t zone = { .exam = exam };
	if (json_array_size(zones) == 0) {
		exam_note(exam, FOUND_SKIPPED, NULL, "knotd lists no public zone");
	} else if (!find_resolver(&zone)) {
		zone.resolver.size = 0;
	}

	for (size_t i = 0; i < json_array_size(zones); i++) {
		zone.ours = json_array_get(zones, i);
		if (lookup_parse_name(zone.name, text_of(zone.ours, "name")) == DONE) {
			check_zone(&zone);
		}
	}
	json_decref(public);
}
