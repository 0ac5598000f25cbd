// SPDX-License-Identifier: GPL-3.0-or-later

#include <fcntl.h>
#include <inttypes.h>
#include <stdio.h>
#include <unistd.h>

#include "common/base/file.h"
#include "common/glue/module.h"
#include "modules/manage/global/setup.h"

/*! \brief Of our template, policy and ACL. Remotes have a number after it. */
#define OUR_ID "homenet-global"

#define ITEM(section, id, item) \
	[KNOT_CTL_IDX_SECTION] = (section), [KNOT_CTL_IDX_ID] = (id), [KNOT_CTL_IDX_ITEM] = (item)

typedef struct {
	char text[sizeof("homenet.") + sizeof(host_name_t)];
} identifier_t;

static identifier_t key_id(const char *zone)
{
	identifier_t id;
	snprintf(id.text, sizeof(id.text), "homenet.%s", zone);
	return id;
}

static identifier_t remote_id(unsigned index)
{
	identifier_t id;
	snprintf(id.text, sizeof(id.text), OUR_ID "-%u", index + 1);
	return id;
}

static bool has_value(talk_t *talk, const char *section, const char *id, const char *item,
                      const char *value)
{
	json_t *values =
		talk_list(talk, REQUEST("conf-read", ITEM(section, id, item)), KNOT_CTL_IDX_DATA);
	const char *found = json_string_value(json_array_get(values, 0));
	bool has = found != NULL && (value == NULL || strcmp(found, value) == 0);
	json_decref(values);
	return has;
}

static json_t *list_zones(talk_t *talk)
{
	return talk_list(talk, REQUEST("conf-read", ITEM("zone", NULL, "domain")),
	                 KNOT_CTL_IDX_DATA);
}

zone_owner_t setup_owner(talk_t *talk, const host_name_t *zone)
{
	json_t *zones = list_zones(talk);
	bool listed = false;
	for (size_t i = 0; i < json_array_size(zones) && !listed; i++) {
		host_name_t name;
		listed = host_name_parse(&name, json_string_value(json_array_get(zones, i))) ==
		                 NULL &&
		         strcmp(name.text, zone->text) == 0;
	}
	json_decref(zones);
	return !listed                                                   ? ZONE_ABSENT
	       : has_value(talk, "zone", zone->text, "template", OUR_ID) ? ZONE_OURS
	                                                                 : ZONE_OPERATORS;
}

/*! \brief Our zones are those with our template. */
static json_t *list_our_zones(talk_t *talk)
{
	json_t *zones = talk_list(talk, REQUEST("conf-read", ITEM("zone", NULL, "template")),
	                          KNOT_CTL_IDX_ID);
	for (size_t i = json_array_size(zones); i-- > 0;) {
		if (!has_value(talk, "zone", json_string_value(json_array_get(zones, i)),
		               "template", OUR_ID)) {
			json_array_remove(zones, i);
		}
	}
	return zones;
}

static void unset(talk_t *talk, const char *section, const char *id)
{
	talk_try(talk, REQUEST("conf-unset", ITEM(section, id, NULL)));
}

static void remove_sections(talk_t *talk)
{
	json_t *zones = list_our_zones(talk);
	for (size_t i = 0; i < json_array_size(zones); i++) {
		unset(talk, "zone", json_string_value(json_array_get(zones, i)));
	}
	json_decref(zones);

	json_t *keys = talk_list(talk, REQUEST("conf-read", ITEM("acl", OUR_ID, "key")),
	                         KNOT_CTL_IDX_DATA);
	if (json_array_size(keys) > 0) {
		unset(talk, "key", json_string_value(json_array_get(keys, 0)));
		unset(talk, "acl", OUR_ID);
		for (unsigned i = 0; i < SERVERS_MAX; i++) {
			unset(talk, "remote", remote_id(i).text);
		}
	}
	json_decref(keys);
	unset(talk, "template", OUR_ID);
	unset(talk, "policy", OUR_ID);
}

/*! \brief knotd may skip a command and not say so; see common/glue/control.h. */
static void expect_values(talk_t *talk, const char *section, const char *id, const char *item,
                          size_t count)
{
	if (talk_failed(talk)) {
		return;
	}
	json_t *values =
		talk_list(talk, REQUEST("conf-get", ITEM(section, id, item)), KNOT_CTL_IDX_DATA);
	if (json_array_size(values) < count) {
		talk_skipped(talk, "conf-set");
	}
	json_decref(values);
}

/*! \brief With no item, makes the section. */
static void set(talk_t *talk, const char *section, const char *id, const char *item,
                const char *value)
{
	talk_must(talk, REQUEST("conf-set", ITEM(section, id, item), [KNOT_CTL_IDX_DATA] = value));
	if (item != NULL) {
		expect_values(talk, section, id, item, 1);
	}
}

static void add_secondaries(talk_t *talk, const decision_t *decision)
{
	identifier_t key = key_id(decision->name.text);
	set(talk, "key", key.text, NULL, NULL);
	set(talk, "key", key.text, "algorithm", "hmac-sha256");
	set(talk, "key", key.text, "secret", decision->registration.secret);
	set(talk, "acl", OUR_ID, NULL, NULL);
	set(talk, "acl", OUR_ID, "key", key.text);
	set(talk, "acl", OUR_ID, "action", "transfer");
	set(talk, "template", OUR_ID, "acl", OUR_ID);

	json_t *addresses = secondaries_json(&decision->registration);
	for (unsigned i = 0; i < decision->registration.secondary_count; i++) {
		identifier_t remote = remote_id(i);
		set(talk, "remote", remote.text, NULL, NULL);
		set(talk, "remote", remote.text, "address",
		    json_string_value(json_array_get(addresses, i)));
		set(talk, "remote", remote.text, "key", key.text);
		set(talk, "template", OUR_ID, "notify", remote.text);
	}
	json_decref(addresses);
	expect_values(talk, "template", OUR_ID, "notify", decision->registration.secondary_count);
}

static void add_sections(talk_t *talk, const decision_t *decision, const char *storage,
                         const char *mark)
{
	set(talk, "policy", OUR_ID, NULL, NULL);
	set(talk, "policy", OUR_ID, "nsec3", "on");
	set(talk, "policy", OUR_ID, "nsec3-iterations", "0");
	set(talk, "policy", OUR_ID, "dnskey-management", "incremental");
	set(talk, "policy", OUR_ID, "delete-delay", "30d");
	set(talk, "policy", OUR_ID, "cds-cdnskey-publish", "always");
	set(talk, "template", OUR_ID, NULL, NULL);
	set(talk, "template", OUR_ID, "comment", mark);
	set(talk, "template", OUR_ID, "storage", storage);
	set(talk, "template", OUR_ID, "zonefile-load", "difference");
	set(talk, "template", OUR_ID, "dnssec-signing", "on");
	set(talk, "template", OUR_ID, "dnssec-policy", OUR_ID);
	if (decision_is_registered(decision)) {
		add_secondaries(talk, decision);
	}
	set(talk, "zone", decision->name.text, NULL, NULL);
	set(talk, "zone", decision->name.text, "template", OUR_ID);
}

/*! \brief One that is left from an earlier time has the owner's records, and stays. */
static void ensure_zone_file(talk_t *talk, const decision_t *decision, const char *storage)
{
	const char *zone = decision->name.text;
	char file[sizeof(host_name_t) + sizeof(".zone")], text[1024];
	snprintf(file, sizeof(file), "%s.zone", zone);
	identifier_t server;
	snprintf(server.text, sizeof(server.text), "ns.%s", zone);
	const char *first = decision_is_registered(decision)
	                            ? decision->registration.nameservers.each[0].text
	                            : server.text;
	int size = snprintf(text, sizeof(text),
	                    "@ 3600 SOA %s. hostmaster 1 3600 600 1209600 60\n@ 3600 NS %s.\n",
	                    first, first);

	int folder = hn_folder_open(storage), ret = MIN(folder, KNOT_EOK);
	if (folder >= 0) {
		if (faccessat(folder, file, F_OK, 0) != 0) {
			ret = hn_file_replace(folder, file, 0640, text, size);
		}
		close(folder);
	}
	if (ret != KNOT_EOK) {
		talk_fail(talk, "file '%s': %s", file, knot_strerror(ret));
	}
}

void setup_apply(talk_t *talk, const decision_t *decision, const char *storage)
{
	char mark[sizeof("decision 18446744073709551615")];
	snprintf(mark, sizeof(mark), "decision %" PRIu64, decision->decided);
	zone_owner_t owner = decision->here ? setup_owner(talk, &decision->name) : ZONE_ABSENT;
	bool wanted = decision->here && owner != ZONE_OPERATORS;
	if (owner == ZONE_OURS && has_value(talk, "template", OUR_ID, "comment", mark) &&
	    has_value(talk, "template", OUR_ID, "storage", storage)) {
		return;
	}
	bool present = has_value(talk, "template", OUR_ID, "dnssec-policy", NULL);
	if (wanted) {
		ensure_zone_file(talk, decision, storage);
	} else if (!present) {
		return;
	}

	talk_must(talk, REQUEST("conf-begin"));
	if (talk_failed(talk)) {
		return; // The open transaction is someone else's.
	}
	if (present) {
		remove_sections(talk);
	}
	if (wanted) {
		add_sections(talk, decision, storage, mark);
	}
	talk_must(talk, REQUEST("conf-commit"));
	if (talk_failed(talk)) {
		talk_try(talk, REQUEST("conf-abort"));
	}
}
