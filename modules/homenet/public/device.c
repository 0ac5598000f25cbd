// SPDX-License-Identifier: GPL-3.0-or-later

#include <nettle/base16.h>
#include <nettle/sha2.h>
#include <stdio.h>

#include "modules/homenet/public/addresses.h"
#include "modules/homenet/public/device.h"

#define DIGEST_SIZE 16

// A KEY's flags and protocol, which a device may change without changing its key.
#define KEY_HEAD_SIZE 3

static bool is_kind(const char *trait, const char *kind)
{
	return strncmp(trait, kind, strlen(kind)) == 0;
}

static bool has_kind(const device_t *device, const char *kind)
{
	for (unsigned i = 0; i < device->count; i++) {
		if (is_kind(device->traits[i], kind)) {
			return true;
		}
	}
	return false;
}

static bool has_trait(const device_t *device, const char *trait)
{
	for (unsigned i = 0; i < device->count; i++) {
		if (strcmp(device->traits[i], trait) == 0) {
			return true;
		}
	}
	return false;
}

static void add(device_t *device, const char *kind, const char *value)
{
	char trait[TRAIT_SIZE] = "";
	snprintf(trait, sizeof(trait), "%s%s", kind, value);
	if (device->count < TRAITS_MAX && !has_trait(device, trait)) {
		memcpy(device->traits[device->count++], trait, sizeof(trait));
	}
}

static void add_digest(device_t *device, const char *kind, const uint8_t *bytes, size_t size)
{
	uint8_t digest[SHA256_DIGEST_SIZE];
	struct sha256_ctx hash;
	sha256_init(&hash);
	sha256_update(&hash, size, bytes);
	sha256_digest(&hash, sizeof(digest), digest);

	char hex[BASE16_ENCODE_LENGTH(DIGEST_SIZE) + 1] = "";
	base16_encode_update(hex, DIGEST_SIZE, digest);
	add(device, kind, hex);
}

/*! \brief Only a registration's key was proved by a signature. */
static void add_key(device_t *device, const hn_claim_t *claim)
{
	const hn_rr_t *key = hn_records_find(&claim->records, KNOT_RRTYPE_KEY);
	if (claim->source == HN_SOURCE_UPDATE && key != NULL && hn_rr_length(key) > KEY_HEAD_SIZE) {
		add_digest(device, "key ", key->data + KEY_HEAD_SIZE,
		           hn_rr_length(key) - KEY_HEAD_SIZE);
	}
}

static void add_mac(device_t *device, const uint8_t *mac)
{
	if (hn_mac_is_known(mac)) {
		char text[sizeof("00:00:00:00:00:00")];
		snprintf(text, sizeof(text), "%02x:%02x:%02x:%02x:%02x:%02x", mac[0], mac[1],
		         mac[2], mac[3], mac[4], mac[5]);
		add(device, "mac ", text);
	}
}

device_t device_of(const hn_claim_t *claim)
{
	const hn_claim_t *host = device_host(claim);
	device_t device = { 0 };
	add_key(&device, claim);
	if (device.count == 0) {
		add_key(&device, host);
	}
	add_mac(&device, hn_mac_is_known(host->owner.mac) ? host->owner.mac : host->seen_mac);
	if (host->owner.client_id_size > 0) {
		add_digest(&device, "id ", host->owner.client_id, host->owner.client_id_size);
	}

	// A host part outlasts the provider's prefix.
	HN_RR_FOREACH (rr, &host->records) {
		hn_addr_t addr = hn_rr_addr(rr);
		if (hn_addr_scope(&addr) >= HN_SCOPE_PRIVATE) {
			addr = (addr.size == HN_IPV6_SIZE) ? address_host_part(&addr) : addr;
			add(&device, "at ", hn_addr_text(&addr).text);
		}
	}
	if (device.count == 0) {
		add(&device, "at ", (host->link_name[0] != '\0') ? host->link_name : "inside");
	}
	return device;
}

bool device_is_vague(const device_t *device)
{
	for (unsigned i = 0; i < device->count; i++) {
		if (!is_kind(device->traits[i], "at ")) {
			return false;
		}
	}
	return true;
}

bool device_matches(const device_t *known, const device_t *seen)
{
	const char *kind = (has_kind(known, "key ") && has_kind(seen, "key ")) ? "key " : "";
	for (unsigned i = 0; i < seen->count; i++) {
		if (is_kind(seen->traits[i], kind) && has_trait(known, seen->traits[i])) {
			return true;
		}
	}
	return false;
}

bool device_learn(device_t *known, const device_t *seen)
{
	bool vague = device_is_vague(known) && device_is_vague(seen);
	const device_t *sources[] = { known, seen };
	device_t merged = { 0 };
	for (size_t i = 0; i < HN_COUNT(sources); i++) {
		for (unsigned j = 0; j < sources[i]->count; j++) {
			if (vague || !is_kind(sources[i]->traits[j], "at ")) {
				add(&merged, "", sources[i]->traits[j]);
			}
		}
	}

	bool changed = memcmp(known, &merged, sizeof(merged)) != 0;
	*known = merged;
	return changed;
}

json_t *device_json(const device_t *device)
{
	json_t *traits = json_array();
	for (unsigned i = 0; i < device->count; i++) {
		if (json_array_append_new(traits, json_string(device->traits[i])) != 0) {
			json_decref(traits);
			return NULL;
		}
	}
	return traits;
}

bool device_load(device_t *device, const json_t *traits)
{
	*device = (device_t){ 0 };
	size_t index;
	const json_t *trait;
	json_array_foreach (traits, index, trait) {
		if (!json_is_string(trait) || json_string_length(trait) >= TRAIT_SIZE) {
			return false;
		}
		add(device, "", json_string_value(trait));
	}
	return json_is_array(traits) && json_array_size(traits) <= TRAITS_MAX;
}

bool claim_has_global_ipv6(const hn_home_t *home, const hn_claim_t *claim)
{
	HN_RR_FOREACH (rr, &claim->records) {
		hn_addr_t addr = hn_rr_addr(rr);
		if (addr.size == HN_IPV6_SIZE && address_is_of_the_internet(&addr) &&
		    hn_address_counts(home, claim, &addr)) {
			return true;
		}
	}
	return false;
}
