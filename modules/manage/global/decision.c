// SPDX-License-Identifier: GPL-3.0-or-later

#include <stdio.h>
#include <stdlib.h>

#include "common/names/logical.h"
#include "modules/manage/global/decision.h"

#define ROW_VERSION 1

#define DIGITS       "0123456789"
#define ALPHANUMERIC "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz" DIGITS

#define SECRET_LENGTH_MIN 24

static const char *text_in(const json_t *object, const char *member)
{
	const char *text = json_string_value(json_object_get(object, member));
	return (text != NULL) ? text : "";
}

const char *host_name_parse(host_name_t *name, const char *text)
{
	static const char *const fault = "use labels of up to 63 letters, digits and hyphens";
	*name = (host_name_t){ "" };
	size_t length = strlen(text);
	length -= length > 0 && text[length - 1] == '.';
	if (length >= sizeof(name->text)) {
		return "it is too long";
	}
	for (size_t start = 0; start <= length;) {
		size_t size = strspn(text + start, ALPHANUMERIC "-"), end = start + size;
		if (size == 0 || size > KNOT_DNAME_MAXLABELLEN || text[start] == '-' ||
		    text[end - 1] == '-' || (end < length && text[end] != '.')) {
			return fault;
		}
		start = end + 1;
	}
	for (size_t i = 0; i < length; i++) {
		bool upper = text[i] >= 'A' && text[i] <= 'Z';
		name->text[i] = (char)(upper ? text[i] - 'A' + 'a' : text[i]);
	}
	return NULL;
}

const char *global_name_parse(host_name_t *name, const char *text)
{
	const char *fault = host_name_parse(name, text);
	const char *top = strrchr(name->text, '.');
	if (fault != NULL) {
		return fault;
	} else if (strlen(name->text) + 2 > HN_DOMAIN_SIZE_MAX) {
		return "it is longer than 100 bytes";
	} else if (top == NULL) {
		return "it needs two labels or more";
	} else if (strcmp(top, ".arpa") == 0 || strcmp(top, ".local") == 0) {
		return "it cannot be under arpa or local";
	}
	return (top[1 + strspn(top + 1, DIGITS)] == '\0') ? "it cannot end in a number" : NULL;
}

void host_name_to_wire(knot_dname_storage_t wire, const host_name_t *name)
{
	if (knot_dname_from_str(wire, name->text, KNOT_DNAME_MAXLEN) == NULL) {
		wire[0] = 0;
	}
}

bool host_name_of(host_name_t *name, const knot_dname_t *wire)
{
	return host_name_parse(name, hn_name_text(wire).text) == NULL;
}

bool challenge_is_sound(const char *text)
{
	return strlen(text) == CHALLENGE_LENGTH &&
	       strspn(text, ALPHANUMERIC "-_") == CHALLENGE_LENGTH;
}

const char *decision_take_account(decision_t *decision, const char *provider, const char *token)
{
	size_t length = strlen(provider);
	if (!fetch_url_is_secure(provider)) {
		return "the provider's URL has to start with https://";
	} else if (length > PROVIDER_URL_MAX) {
		return "the provider's URL is longer than 512 characters";
	} else if (fetch_url_fault(provider) != NULL) {
		return fetch_url_fault(provider);
	} else if (strpbrk(provider, "?#@") != NULL) {
		return "the provider's URL can have no user, query or fragment";
	} else if (!fetch_token_is_sound(token)) {
		return "the token has 1 to 512 ASCII characters, and no space";
	}

	registration_t *registration = &decision->registration;
	snprintf(registration->provider, sizeof(registration->provider), "%.*s",
	         (int)length - (provider[length - 1] == '/'), provider);
	snprintf(registration->token, sizeof(registration->token), "%s", token);
	return NULL;
}

static bool read_nameservers(nameservers_t *nameservers, const json_t *list)
{
	nameservers->count = MIN(json_array_size(list), SERVERS_MAX);
	for (unsigned i = 0; i < nameservers->count; i++) {
		const char *text = json_string_value(json_array_get(list, i));
		if (text == NULL || host_name_parse(&nameservers->each[i], text) != NULL) {
			return false;
		}
	}
	return json_is_array(list) && json_array_size(list) <= SERVERS_MAX;
}

static bool read_secondary(secondary_t *secondary, const char *text)
{
	char address[INET6_ADDRSTRLEN];
	size_t length = strcspn(text, "@");
	if (length >= sizeof(address)) {
		return false;
	}
	snprintf(address, length + 1, "%s", text);
	const char *digits = (text[length] == '@') ? text + length + 1 : "53";
	unsigned long port =
		(digits[strspn(digits, DIGITS)] == '\0') ? strtoul(digits, NULL, 10) : 0;
	*secondary = (secondary_t){ hn_addr_parse(address), port };

	hn_scope_t scope = hn_addr_scope(&secondary->addr);
	return secondary->addr.size > 0 && port > 0 && port <= UINT16_MAX &&
	       (scope == HN_SCOPE_GLOBAL || scope == HN_SCOPE_PRIVATE);
}

static bool read_secondaries(registration_t *registration, const json_t *list)
{
	registration->secondary_count = MIN(json_array_size(list), SERVERS_MAX);
	for (unsigned i = 0; i < registration->secondary_count; i++) {
		const char *text = json_string_value(json_array_get(list, i));
		if (text == NULL || !read_secondary(&registration->secondaries[i], text)) {
			return false;
		}
	}
	return json_array_size(list) > 0 && json_array_size(list) <= SERVERS_MAX;
}

static bool read_secret(registration_t *registration, const char *text)
{
	size_t length = strlen(text), digits = strspn(text, ALPHANUMERIC "+/");
	snprintf(registration->secret, sizeof(registration->secret), "%s", text);
	return length >= SECRET_LENGTH_MIN && length < sizeof(registration->secret) &&
	       length % 4 == 0 && length - digits <= 2 &&
	       strspn(text + digits, "=") == length - digits;
}

const char *decision_take_grant(decision_t *decision, const json_t *reply)
{
	registration_t *registration = &decision->registration;
	if (!json_is_object(reply)) {
		return "it is no JSON object of at most 16 KiB";
	} else if (global_name_parse(&decision->name, text_in(reply, "name")) != NULL) {
		return "'name' cannot be a global name";
	} else if (!read_nameservers(&registration->nameservers,
	                             json_object_get(reply, "nameservers")) ||
	           registration->nameservers.count == 0) {
		return "'nameservers' is no list of 1 to 8 host names";
	} else if (!read_secondaries(registration, json_object_get(reply, "secondaries"))) {
		return "'secondaries' is no list of 1 to 8 routable addresses";
	} else if (!read_secret(registration, text_in(reply, "secret"))) {
		return "'secret' is not 24 to 88 characters of Base64";
	}
	return NULL;
}

/*! \brief What the file and a row have in common. */
static bool read_choice(uint64_t *decided, host_name_t *name, const json_t *object)
{
	const json_t *time = json_object_get(object, "decided");
	const json_t *text = json_object_get(object, "name");
	*decided = json_integer_value(time);
	return json_is_integer(time) && *decided <= HN_LOGICAL_MAX && json_is_string(text) &&
	       (json_string_length(text) == 0 ||
	        (*decided > 0 && global_name_parse(name, json_string_value(text)) == NULL));
}

bool decision_parse(decision_t *decision, const json_t *content)
{
	*decision = (decision_t){ 0 };
	decision->here = json_is_true(json_object_get(content, "here"));
	bool sound = read_choice(&decision->decided, &decision->name, content) &&
	             (decision->name.text[0] != '\0' || !decision->here);
	if (sound && json_object_get(content, "provider") != NULL) {
		sound = decision->here && decision_take_grant(decision, content) == NULL &&
		        decision_take_account(decision, text_in(content, "provider"),
		                              text_in(content, "token")) == NULL;
	}
	if (!sound) {
		*decision = (decision_t){ 0 };
	}
	return sound || (json_is_object(content) && json_object_size(content) == 0);
}

json_t *nameservers_json(const nameservers_t *nameservers)
{
	json_t *list = json_array();
	for (unsigned i = 0; i < nameservers->count; i++) {
		json_array_append_new(list, json_sprintf("%s.", nameservers->each[i].text));
	}
	return list;
}

json_t *secondaries_json(const registration_t *registration)
{
	json_t *list = json_array();
	for (unsigned i = 0; i < registration->secondary_count; i++) {
		const secondary_t *each = &registration->secondaries[i];
		json_array_append_new(
			list, json_sprintf("%s@%u", hn_addr_text(&each->addr).text, each->port));
	}
	return list;
}

json_t *decision_json(const decision_t *decision)
{
	const registration_t *registration = &decision->registration;
	json_t *content = json_pack("{sI ss sb}", "decided", (json_int_t)decision->decided, "name",
	                            decision->name.text, "here", decision->here);
	bool complete =
		!decision_is_registered(decision) ||
		json_object_update_new(
			content,
			json_pack("{ss ss ss so so}", "provider", registration->provider, "token",
	                          registration->token, "secret", registration->secret,
	                          "nameservers", nameservers_json(&registration->nameservers),
	                          "secondaries", secondaries_json(registration))) == 0;

	if (!complete) {
		json_decref(content);
		return NULL;
	}
	return content;
}

bool tidings_parse(tidings_t *tidings, const void *bytes, size_t size)
{
	*tidings = (tidings_t){ 0 };
	json_t *content = json_loadb(bytes, size, JSON_REJECT_DUPLICATES, NULL);
	const char *challenge = text_in(content, "challenge");
	bool sound =
		json_integer_value(json_object_get(content, "version")) == ROW_VERSION &&
		read_choice(&tidings->decided, &tidings->name, content) &&
		read_nameservers(&tidings->nameservers, json_object_get(content, "nameservers")) &&
		(challenge[0] == '\0' || challenge_is_sound(challenge));
	snprintf(tidings->challenge, sizeof(tidings->challenge), "%s", challenge);
	json_decref(content);
	return sound;
}

char *tidings_text(const tidings_t *tidings)
{
	json_t *content =
		json_pack("{si sI ss so ss}", "version", ROW_VERSION, "decided",
	                  (json_int_t)tidings->decided, "name", tidings->name.text, "nameservers",
	                  nameservers_json(&tidings->nameservers), "challenge", tidings->challenge);
	char *text = json_dumps(content, JSON_COMPACT);
	json_decref(content);
	return text;
}
