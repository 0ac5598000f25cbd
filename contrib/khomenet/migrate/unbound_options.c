// SPDX-License-Identifier: GPL-3.0-or-later

/*!
 * \file
 * \brief What unbound's options mean.
 */

#include <ctype.h>
#include <unistd.h>

#include "common/names/name.h"
#include "contrib/khomenet/migrate/unbound.h"
#include "contrib/khomenet/migrate/values.h"

static bool is_yes(unbound_t *reader, const char *value)
{
	if (!word_is_among(value, "yes no")) {
		plan_lose(reader->plan, "The value is neither yes nor no.", CORRECT_IT);
	}
	return strcmp(value, "yes") == 0;
}

static void interface(unbound_t *reader, char **values)
{
	plan_t *plan = reader->plan;
	place_t place = { 0 };
	if (!value_port(plan, text_split(values[0], '@'), &place.port)) {
		return;
	}
	text_split(values[0], '%');
	hn_addr_t addr = hn_addr_parse(values[0]);
	if (addr.size > 0) {
		place.prefix = hn_prefix(&addr, 8 * addr.size);
	} else if (value_interface(plan, values[0])) {
		place.interface = values[0];
	} else {
		return;
	}
	plan_place(plan, &plan->listeners, place);
}

static void interface_automatic(unbound_t *reader, char **values)
{
	if (is_yes(reader, values[0])) {
		interface(reader, (char *[]){ (char[]){ "0.0.0.0" } });
		interface(reader, (char *[]){ (char[]){ "::" } });
	}
}

static void port(unbound_t *reader, char **values)
{
	uint16_t number;
	if (value_port(reader->plan, values[0], &number) && number > 0) {
		reader->plan->port = number;
	}
}

static void access_control(unbound_t *reader, char **values)
{
	plan_t *plan = reader->plan;
	place_t place = { 0 };
	if (!word_is_among(values[1], "allow* deny* refuse*")) {
		plan_lose(plan, "The action is not known.", CORRECT_IT);
	} else if (value_prefix(plan, values[0], &place.prefix)) {
		plan_place(plan, (values[1][0] == 'a') ? &plan->allowed : &plan->denied, place);
	}
}

static void outgoing_interface(unbound_t *reader, char **values)
{
	hn_addr_t addr = hn_addr_parse(values[0]);
	hn_addr_t *source = &reader->plan->sources[addr.size == HN_IPV6_SIZE];
	if (addr.size == 0 || source->size > 0) {
		plan_lose(reader->plan, "'source' takes one address of each family.",
		          "Choose one.");
	} else if (!hn_addr_is_any(&addr)) {
		*source = addr;
	}
}

static void local_zone(unbound_t *reader, char **values)
{
	plan_t *plan = reader->plan;
	const char *type = values[1];
	const knot_dname_t *name = value_domain(plan, values[0]);
	rule_kind_t kind = RULE_CLOSED;
	if (name == NULL) {
		return;
	} else if (strcmp(type, "nodefault") == 0) {
		plan_note(plan, plan->line, NEEDLESS, "A route or a zone for such names is enough.",
		          NULL);
		return;
	} else if (word_is_among(type, "transparent typetransparent always_transparent inform")) {
		kind = RULE_OPEN;
	} else if (name[0] == 0) {
		plan_lose(plan, "One answer for all names is not converted.",
		          "Add '.' to 'block', and a route for each exception.");
		return;
	} else if (word_is_among(type, "redirect inform_redirect")) {
		kind = RULE_REDIRECT;
	} else if (word_is_among(type, "deny refuse inform_deny always_deny always_refuse "
	                               "always_nodata always_null")) {
		plan_note(plan, plan->line, DIFFERS, "The names are denied with NXDOMAIN.", NULL);
	} else if (!word_is_among(type, "static always_nxdomain")) {
		plan_lose(plan, "This type of zone has no counterpart.",
		          "Choose another and migrate again.");
		return;
	}
	if (word_is_among(type, "inform*")) {
		plan_note(plan, plan->line, DIFFERS, "The clients that ask are not logged.",
		          "See mod-dnstap in Knot's manual.");
	}
	plan_rule(plan, name, kind)->ignores_records = word_is_among(type, "always_*");
}

/*! \brief A name without its final dot is absolute here, as with the origin `.`. */
static void local_data(unbound_t *reader, char **values)
{
	value_records(reader->plan, values[0] + strspn(values[0], " \t"), &reader->plan->records);
}

static void local_data_ptr(unbound_t *reader, char **values)
{
	plan_t *plan = reader->plan;
	char *rest = values[0] + strspn(values[0], " \t");
	hn_addr_t addr;
	if (!value_address(plan, strsep(&rest, " \t"), &addr)) {
		return;
	}

	// A TTL and a class may stand before the name.
	rest = (rest != NULL) ? rest : "";
	size_t end = strlen(rest), start;
	while (end > 0 && isblank((unsigned char)rest[end - 1])) {
		end--;
	}
	for (start = end; start > 0 && !isblank((unsigned char)rest[start - 1]);) {
		start--;
	}
	knot_dname_storage_t owner;
	hn_name_reverse(owner, &addr, 8 * addr.size);
	value_records(plan,
	              pool_print(&plan->pool, "%s %.*s PTR %s", name_text(&plan->pool, owner),
	                         (int)start, rest, rest + start),
	              &plan->records);
}

static void add_domain(plan_t *plan, list_t *list, const char *text)
{
	const knot_dname_t *name = value_domain(plan, text);
	if (name != NULL) {
		plan_list_name(plan, list, name);
	}
}

static void private_domain(unbound_t *reader, char **values)
{
	add_domain(reader->plan, &reader->plan->allow_inside, values[0]);
}

static void domain_insecure(unbound_t *reader, char **values)
{
	add_domain(reader->plan, &reader->plan->insecure, values[0]);
}

static void private_address(unbound_t *reader, char **values)
{
	reader->plan->guards_rebinding = true;
	plan_note(reader->plan, reader->plan->line, DIFFERS,
	          "Rebinding protection is on, for all private addresses and the home's.",
	          "List exceptions by name in 'allow-inside'.");
}

static void trust_anchor(unbound_t *reader, char **values)
{
	reader->has_anchor = true;
	value_anchors(reader->plan, values[0]);
}

static void take_anchor_line(void *plan, char *text)
{
	if (text[0] != ';') {
		value_anchors(plan, text);
	}
}

static void trust_anchor_file(unbound_t *reader, char **values)
{
	if (values[0][0] == '\0') {
		return;
	}
	reader->has_anchor = true;
	const char *path = source_path(reader->sources, values[0]);
	const char *slash = strrchr(values[0], '/'),
		   *name = (slash != NULL) ? slash + 1 : values[0];
	if (access(path, R_OK) != 0 && strcmp(name, "root.key") == 0) {
		plan_note(reader->plan, reader->plan->line, DIFFERS,
		          "The file cannot be read, so the system's root key is used.", NULL);
	} else {
		source_include(reader->sources, path, take_anchor_line, reader->plan);
	}
}

static void module_config(unbound_t *reader, char **values)
{
	reader->no_validator = !word_is_among("validator", values[0]);
	for (char *rest = values[0]; rest != NULL;) {
		const char *module = strsep(&rest, " \t");
		if (module[0] != '\0' && !word_is_among(module, "validator iterator")) {
			plan_note(reader->plan, reader->plan->line, DIFFERS,
			          "Only the validator has a counterpart.", NULL);
		}
	}
}

static void serve_expired(unbound_t *reader, char **values)
{
	reader->serves_expired = is_yes(reader, values[0]) ? reader->plan->line : NULL;
	reader->plan->stale_time = 0;
}

static void serve_expired_ttl(unbound_t *reader, char **values)
{
	value_number(reader->plan, values[0], TTL_MAX, &reader->expired_ttl);
}

static void prefetch(unbound_t *reader, char **values)
{
	reader->plan->prefetch = is_yes(reader, values[0]);
}

/*! \brief Our one cache holds what unbound's two do. */
static void take_cache_size(unbound_t *reader, char *text, int64_t *size, int64_t other)
{
	static const char units[] = "kmg";
	char *unit = text + strspn(text, "0123456789");
	const char *known = (*unit != '\0') ? strchr(units, tolower((unsigned char)*unit)) : NULL;
	int shift = 0;
	if (known != NULL && (unit[1] == '\0' || strcasecmp(unit + 1, "b") == 0)) {
		shift = 10 * (int)(known - units + 1);
		*unit = '\0';
	}
	int64_t number;
	if (value_number(reader->plan, text, INT64_MAX >> (shift + 1), &number)) {
		*size = number << shift;
		reader->plan->cache_size = *size + other;
	}
}

static void msg_cache_size(unbound_t *reader, char **values)
{
	take_cache_size(reader, values[0], &reader->message_cache, reader->rrset_cache);
}

static void rrset_cache_size(unbound_t *reader, char **values)
{
	take_cache_size(reader, values[0], &reader->rrset_cache, reader->message_cache);
}

static void cache_min_ttl(unbound_t *reader, char **values)
{
	value_number(reader->plan, values[0], TTL_MAX, &reader->plan->min_ttl);
}

static void cache_max_ttl(unbound_t *reader, char **values)
{
	value_number(reader->plan, values[0], TTL_MAX, &reader->plan->max_ttl);
}

static void tls_cert_bundle(unbound_t *reader, char **values)
{
	if (values[0][0] != '\0') {
		reader->plan->tls_ca = source_path_for_knot(reader->sources, values[0]);
	}
}

static void directory(unbound_t *reader, char **values)
{
	if (values[0][0] != '\0') {
		reader->sources->folder = source_path(reader->sources, values[0]);
	}
}

static void tls_upstream(unbound_t *reader, char **values)
{
	*((reader->zone != NULL) ? &reader->zone->tls : &reader->tls) = is_yes(reader, values[0]);
}

static void tcp_upstream(unbound_t *reader, char **values)
{
	*((reader->zone != NULL) ? &reader->zone->tcp : &reader->tcp) = is_yes(reader, values[0]);
}

static void zone_name(unbound_t *reader, char **values)
{
	reader->zone->name = value_domain(reader->plan, values[0]);
	reader->zone->line = reader->plan->line;
}

/*! \brief ADDRESS[@PORT][#NAME] */
static void zone_server(unbound_t *reader, char **values)
{
	plan_t *plan = reader->plan;
	upstream_t upstream = { plan->line, .tls_name = text_split(values[0], '#') };
	if ((upstream.tls_name == NULL || value_domain(plan, upstream.tls_name) != NULL) &&
	    value_port(plan, text_split(values[0], '@'), &upstream.port) &&
	    value_upstream(plan, values[0], &upstream.addr)) {
		list_add(&plan->pool, &reader->zone->upstreams,
		         pool_copy(&plan->pool, &upstream, sizeof(upstream)));
	}
}

static void zone_first(unbound_t *reader, char **values)
{
	if (is_yes(reader, values[0])) {
		excuse_note(reader->plan, excuse_for_unbound("forward-first"));
	}
}

static const unbound_option_t SERVER_OPTIONS[] = {
	{ "local-zone", local_zone, 2 },
	{ "local-data", local_data, 1 },
	{ "local-data-ptr", local_data_ptr, 1 },
	{ "interface ip-address", interface, 1 },
	{ "interface-automatic", interface_automatic, 1 },
	{ "port", port, 1 },
	{ "access-control", access_control, 2 },
	{ "outgoing-interface", outgoing_interface, 1 },
	{ "private-domain", private_domain, 1 },
	{ "private-address", private_address, 1 },
	{ "domain-insecure", domain_insecure, 1 },
	{ "trust-anchor", trust_anchor, 1 },
	{ "trust-anchor-file auto-trust-anchor-file", trust_anchor_file, 1 },
	{ "module-config", module_config, 1 },
	{ "serve-expired", serve_expired, 1 },
	{ "serve-expired-ttl", serve_expired_ttl, 1 },
	{ "prefetch", prefetch, 1 },
	{ "msg-cache-size", msg_cache_size, 1 },
	{ "rrset-cache-size", rrset_cache_size, 1 },
	{ "cache-min-ttl", cache_min_ttl, 1 },
	{ "cache-max-ttl", cache_max_ttl, 1 },
	{ "tls-cert-bundle ssl-cert-bundle", tls_cert_bundle, 1 },
	{ "tls-upstream ssl-upstream", tls_upstream, 1 },
	{ "tcp-upstream", tcp_upstream, 1 },
	{ "directory", directory, 1 },
	{ NULL },
};

static const unbound_option_t ZONE_OPTIONS[] = {
	{ "name", zone_name, 1 },
	{ "forward-addr forward-host stub-addr stub-host", zone_server, 1 },
	{ "forward-tls-upstream forward-ssl-upstream stub-tls-upstream stub-ssl-upstream",
	  tls_upstream, 1 },
	{ "forward-tcp-upstream stub-tcp-upstream", tcp_upstream, 1 },
	{ "forward-first stub-first", zone_first, 1 },
	{ NULL },
};

const unbound_option_t *unbound_option(const unbound_t *reader, const char *name)
{
	const unbound_option_t *option = (reader->zone != NULL) ? ZONE_OPTIONS : SERVER_OPTIONS;
	while (option->names != NULL && !word_is_among(name, option->names)) {
		option++;
	}
	return (option->names != NULL) ? option : NULL;
}
