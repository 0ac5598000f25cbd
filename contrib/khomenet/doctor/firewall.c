// SPDX-License-Identifier: GPL-3.0-or-later

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "common/base/util.h"
#include "contrib/khomenet/doctor/exam.h"
#include "contrib/khomenet/doctor/legacy.h"
#include "contrib/khomenet/doctor/ruleset.h"
#include "contrib/khomenet/program.h"

#define HNCP_DTLS_PORT 8232

typedef struct {
	const char *purpose, *protocol;
	uint16_t port; /*!< 0 if it is not in use. */
	bool for_guests;
} door_t;

typedef struct {
	json_t *ruleset; /*!< NULL if there is none to look at. */
	bool is_legacy;
} firewall_t;

/*! \brief Returns NULL, or why the family's items could not be added. */
static const char *read_family(const exam_t *exam, json_t *items, char *family)
{
	char *arguments[] = { "nft", "--json", "list", "ruleset", family, NULL };
	input_t output;
	int status = 0;
	int error = program_read(&output, arguments, hn_clock() + exam->patience, &status);
	json_t *listing =
		(error == 0 && status == 0) ? json_loadb(output.text, output.size, 0, NULL) : NULL;
	bool added = json_array_extend(items, json_object_get(listing, "nftables")) == 0;
	json_decref(listing);
	free(output.text);
	return added ? NULL : (error != 0) ? strerror(error) : "it gives no sound JSON";
}

static json_t *read_ruleset(exam_t *exam)
{
	// Not all at once: nft 1.0.6 garbles a table with flags, such as khomenet-link's in netdev.
	static char *const families[] = { "inet", "ip", "ip6" };
	json_t *items = json_array();
	const char *error = (geteuid() != 0) ? "only root may" : NULL;
	for (size_t i = 0; i < HN_COUNT(families) && error == NULL; i++) {
		error = read_family(exam, items, families[i]);
	}
	if (error != NULL) {
		exam_note(exam, FOUND_SKIPPED, NULL, "cannot list the rules with nft (%s)", error);
		json_decref(items);
		return NULL;
	}
	return json_pack("{so}", "nftables", items);
}

/*! \brief The kernel lists the legacy tables that are in use. */
static bool has_tables(const char *list)
{
	FILE *file = fopen(list, "re");
	bool has = file != NULL && fgetc(file) != EOF;
	if (file != NULL) {
		fclose(file);
	}
	return has;
}

static bool read_legacy_family(exam_t *exam, json_t *items, const char *family, char *program)
{
	char *arguments[] = { program, NULL };
	input_t output;
	int status = 0;
	int error = program_read(&output, arguments, hn_clock() + exam->patience, &status);
	char *text = (error == 0 && status == 0 && output.size > 0)
	                     ? strndup(output.text, output.size)
	                     : NULL;
	bool listed = text != NULL;
	if (listed) {
		legacy_translate(items, family, text);
	} else {
		exam_note(exam, FOUND_SKIPPED, NULL, "cannot list the rules with %s (%s)", program,
		          (error != 0) ? strerror(error) : "it fails");
	}
	free(text);
	free(output.text);
	return listed;
}

static json_t *read_legacy(exam_t *exam)
{
	json_t *items = json_array();
	bool complete = true;
	if (has_tables("/proc/net/ip_tables_names")) {
		complete &= read_legacy_family(exam, items, "ip", "iptables-legacy-save");
	}
	if (has_tables("/proc/net/ip6_tables_names")) {
		complete &= read_legacy_family(exam, items, "ip6", "ip6tables-legacy-save");
	}
	json_t *ruleset = (complete && json_array_size(items) > 0)
	                          ? json_pack("{sO}", "nftables", items)
	                          : NULL;
	json_decref(items);
	return ruleset;
}

static uint16_t port_at(const json_t *object, const char *key)
{
	return json_integer_value(json_object_get(object, key));
}

static void note_closed(exam_t *exam, const firewall_t *firewall, const exam_link_t *link,
                        const door_t *door, fate_t fate, const json_t *chain, const char *over)
{
	const char *table = text_of(chain, "table"), *name = text_of(chain, "name");
	hn_text_t table_text = hn_text(table, strlen(table)),
		  chain_text = hn_text(name, strlen(name));

	exam_note(exam,
	          (fate == FATE_DROPPED && door->port == DNS_PORT) ? FOUND_FAILED : FOUND_WARNING,
	          link->name, "chain '%s' of %stable '%s' %s %s port %u (%s)%s", chain_text.text,
	          firewall->is_legacy ? "legacy " : "", table_text.text,
	          (fate == FATE_DROPPED) ? "drops" : "may drop", door->protocol, door->port,
	          door->purpose, over);
	if (firewall->is_legacy) {
		exam_advise(exam, "%stables-legacy -t %s -I INPUT -i %s -p %s --dport %u -j ACCEPT",
		            text_of(chain, "family"), table_text.text, link->name, door->protocol,
		            door->port);
	} else {
		exam_advise(exam, "nft insert rule %s %s %s iifname %s %s dport %u accept",
		            text_of(chain, "family"), table_text.text, chain_text.text, link->name,
		            door->protocol, door->port);
	}
}

static bool is_open(exam_t *exam, const firewall_t *firewall, const exam_link_t *link,
                    const door_t *door)
{
	static const uint8_t sizes[] = { HN_IPV4_SIZE, HN_IPV6_SIZE };
	fate_t fates[] = { FATE_PASSES, FATE_PASSES };
	const json_t *chains[] = { NULL, NULL };
	for (size_t i = 0; i < HN_COUNT(sizes); i++) {
		hn_addr_t own = exam_resolver(link, sizes[i]);
		own = (own.size > 0) ? own : exam_address(link, sizes[i]);
		if (own.size > 0) {
			arrival_t packet = { link->name, own, own, door->protocol, door->port };
			packet.source.bytes[own.size - 1] ^= 3; // A neighbour, even in a /30.
			fates[i] = ruleset_judge(firewall->ruleset, &packet, &chains[i]);
		}
	}

	// Each family may have a table of its own, and then needs a rule of its own.
	static const char *const over[] = { " over IPv4", " over IPv6" };
	bool alike = fates[0] == fates[1] && chains[0] == chains[1];
	for (size_t i = 0; i < (alike ? 1 : HN_COUNT(sizes)); i++) {
		if (fates[i] != FATE_PASSES) {
			note_closed(exam, firewall, link, door, fates[i], chains[i],
			            alike ? "" : over[i]);
		}
	}
	return fates[0] == FATE_PASSES && fates[1] == FATE_PASSES;
}

/*! \brief Takes over the ruleset. */
static void check_doors(exam_t *exam, const firewall_t *firewall)
{
	const json_t *peer = exam_module(exam, "mod-homenet-peer");
	const json_t *sleep = json_object_get(exam_module(exam, "mod-homenet-update"), "sleep");
	const door_t doors[] = {
		{ "DNS", "udp", DNS_PORT, true },
		{ "DNS", "tcp", DNS_PORT, true },
		{ "TLS", "tcp", port_at(exam_module(exam, CORE_MODULE), "tls_port"), true },
		{ "the sleep proxy; 'sleep-port' fixes it", "udp", port_at(sleep, "port") },
		{ "the web page", "tcp", port_at(exam_module(exam, "mod-homenet-manage"), "port") },
		{ "other routers", "udp", (peer != NULL) ? HNCP_DTLS_PORT : 0 },
		{ "other routers", "tcp", port_at(json_object_get(peer, "transfer"), "port") },
	};

	for (unsigned i = 0; firewall->ruleset != NULL && i < exam->link_count; i++) {
		const exam_link_t *link = &exam->links[i];
		if (link->interface == NULL || !interface_has_lasting(link->interface)) {
			continue;
		}
		bool all_open = true;
		for (const door_t *door = doors; door < doors + HN_COUNT(doors); door++) {
			if (door->port != 0 && (door->for_guests || !link->isolated)) {
				all_open &= is_open(exam, firewall, link, door);
			}
		}
		if (all_open) {
			exam_note(exam, FOUND_OK, link->name, "%s lets hosts reach knotd's ports",
			          firewall->is_legacy ? "iptables-legacy" : "nftables");
		}
	}
	json_decref(firewall->ruleset);
}

void check_firewall(exam_t *exam)
{
	exam_relay_warnings(exam, true);
	check_doors(exam, &(firewall_t){ read_ruleset(exam) });
	check_doors(exam, &(firewall_t){ read_legacy(exam), .is_legacy = true });
}
