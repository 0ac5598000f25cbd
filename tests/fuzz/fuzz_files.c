// SPDX-License-Identifier: GPL-3.0-or-later

/*!
 * \file
 * \brief The files that khomenet reads, and the JSON that it gets from nft and knotd.
 */

#include "contrib/khomenet/backup/envelope.h"
#include "contrib/khomenet/backup/zone_file.h"
#include "contrib/khomenet/doctor/ruleset.h"
#include "contrib/khomenet/host/defaults.h"
#include "contrib/khomenet/query/routers.h"
#include "contrib/khomenet/show.h"
#include "contrib/khomenet/thing/device.h"
#include "contrib/khomenet/trust/homes.h"
#include "tests/fuzz/fuzz.h"

enum {
	BACKUP,
	BUNDLE,
	DEFAULTS,
	DEVICE,
	RESOLV_CONF,
	MEMORY,
	JSON
};

static FILE *nowhere(void)
{
	static FILE *file;
	file = (file != NULL) ? file : fopen("/dev/null", "we");
	return file;
}

static void read_backup(const uint8_t *data, size_t size)
{
	envelope_t envelope;
	bundle_t bundle = { 0 };
	if (envelope_parse(&envelope, (const char *)data, size) == ENVELOPE_OK) {
		envelope_open(&envelope, "", &bundle);
	}
	bundle_clear(&bundle);
	free(envelope.bytes);
}

/*! \brief No fuzzer gets through the checksum and the cipher, so what is inside comes bare too. */
static void read_bundle(const uint8_t *data, size_t size)
{
	entry_t entry;
	bool valid = bundle_valid(&(bundle_t){ (uint8_t *)data, size });
	for (hn_reader_t reader = { data, size }; valid && bundle_next(&reader, &entry);) {
		require(strchr("./", entry.path[0]) == NULL && strstr(entry.path, "/.") == NULL);
	}
	if (valid && size > 0) {
		bundle_t copy = { memcpy(malloc(size), data, size), size, size };
		require(zone_files_renew(&copy, 1) != 0 || bundle_valid(&copy));
		bundle_clear(&copy);
	}
}

static void read_defaults(const uint8_t *data, size_t size)
{
	static defaults_t defaults;
	if (size <= DEFAULTS_SIZE_MAX) {
		memcpy(defaults.text, data, size);
		defaults.text[size] = '\0';
		require(defaults_parse(&defaults, "SLEEP_OPTIONS") != DONE ||
		        defaults.words[defaults.count] == NULL);
	}
}

static void read_device(const uint8_t *data, size_t size)
{
	static device_t device;
	knot_dname_storage_t name;
	if (device_read(&device, fuzz_file("thing", data, size)) == DONE) {
		device_name(&device, DEVICE_USUAL_HOME, 2, true, name);
	}
}

static void read_resolv_conf(const uint8_t *data, size_t size)
{
	resolvers_t resolvers = { 0 };
	resolvers_read_file(&resolvers, fuzz_file("resolv.conf", data, size));
}

static void read_memory(const uint8_t *data, size_t size)
{
	const char *path = fuzz_file("memory", data, size);
	routers_t routers;
	routers_recall(&routers, path, NULL);

	memory_t memory;
	if (memory_open(&memory, &HOMES, path, false) == DONE) {
		static const sighting_t sighting = {
			"\4home\4arpa", .count = 1,
			.keys = { { "13 a", "1 13 2 00", .eligible = true, .signing = SIGNS } }
		};
		int index;
		homes_show(nowhere(), memory.homes);
		if (homes_recognise(memory.homes, &sighting, &index) == DONE) {
			json_decref(home_anchors(
				homes_visit(memory.homes, index, &sighting, nowhere())));
		}
	}
	memory_close(&memory);
}

static void read_json(const uint8_t *data, size_t size)
{
	json_t *json = json_loadb((const char *)data, size, 0, NULL);
	if (json != NULL) {
		arrival_t packet = { "lan", hn_addr_parse("10.0.0.2"), hn_addr_parse("10.0.0.1"),
			             "udp", 53 };
		ruleset_judge(json, &packet, &(const json_t *){ NULL });
		show_status(nowhere(), json);
		show_names(nowhere(), json);
		show_services(nowhere(), json);
	}
	json_decref(json);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	static const fuzz_reader_f readers[] = { read_backup, read_bundle,      read_defaults,
		                                 read_device, read_resolv_conf, read_memory,
		                                 read_json };
	return fuzz_dispatch(readers, sizeof(readers) / sizeof(*readers), data, size);
}

static void seed_backup(void)
{
	bundle_t bundle = { 0 };
	bundle_add(&bundle, &(entry_t){ "keys", true, 0700 });
	bundle_add(&bundle, &(entry_t){ "keys/a", false, 0600, (const uint8_t *)"key", 3 });
	static const char zone[] = ";; Zone dump (Knot DNS 3)\nx.\t1\tSOA\ta. b. 1 2 3 4 5\n"
				   "x.\t1\tCDS\t1 13 2 00\n";
	bundle_add(&bundle, &(entry_t){ "global-name", false, 0600 });
	bundle_add(&bundle,
	           &(entry_t){ "x.zone", false, 0600, (const uint8_t *)zone, strlen(zone) });
	fuzz_seed_for(BUNDLE, bundle.bytes, bundle.size);
	char *text = envelope_seal(&bundle, "", 1, 0);
	fuzz_seed_for(BACKUP, text, strlen(text));
	free(text);
	bundle_clear(&bundle);
}

/*! \brief The text has single quotes in place of double ones. */
static void seed_json(uint8_t reader, const char *text)
{
	char *json = strdup(text);
	for (char *quote = json; (quote = strchr(quote, '\'')) != NULL;) {
		*quote = '"';
	}
	fuzz_seed_for(reader, json, strlen(json));
	free(json);
}

void fuzz_seeds(void)
{
	seed_backup();
	FUZZ_SEED_FOR(DEFAULTS,
	              "# a\nexport SLEEP_OPTIONS=\"-i 'a b' \\\"c\\\n d\"\nSLEEP_PROXY=no\n");
	FUZZ_SEED_FOR(DEVICE, "name: a b\nnode = 0.2\nmanufacturer: '1' # c\nmodel: 2\nserial: 3\n"
	                      "macro-location: hall\nmicro-location: door\nhome: home.arpa\n"
	                      "location-key: MDEyMzQ1Njc4OWFiY2RlZg==\nservice: _coap._udp:5683\n"
	                      "instance: A\ntxt: a=b\nsubtype: _x\n");
	FUZZ_SEED_FOR(RESOLV_CONF, "nameserver fe80::1%lo # a\nsearch home.arpa b\\.c\n");
	seed_json(MEMORY, "{'format':'khomenet-routers','version':1,'homes':[{'global_name':'x.',"
	                  "'routers':['r.x.']}]}");
	seed_json(MEMORY, "{'format':'khomenet-homes','version':1,'homes':[{'name':'a','domain':"
	                  "'home.arpa.','global_name':'x.','signed':1,'last':true,'keys':{'13 a':"
	                  "{'ds':'1 13 2 00','state':'current'}}}]}");
	seed_json(JSON,
	          "{'nftables':[{'chain':{'family':'inet','table':'t','name':'i','hook':'input',"
	          "'policy':'drop'}},{'set':{'family':'inet','table':'t','name':'s','elem':[{"
	          "'prefix':{'addr':'10.0.0.0','len':8}}]}},{'rule':{'family':'inet','table':'t',"
	          "'chain':'i','expr':[{'match':{'op':'==','left':{'payload':{'protocol':'ip',"
	          "'field':'saddr'}},'right':'@s'}},{'match':{'op':'!=','left':{'payload':{"
	          "'protocol':'udp','field':'dport'}},'right':{'set':[{'range':[1,9]}]}}},{'vmap':{"
	          "'key':{'meta':{'key':'iifname'}},'data':{'set':[['l*',{'jump':{'target':'i'}}]]"
	          "}}}]}}]}");
	seed_json(JSON,
	          "[{'name':'a.','wanted':'b.','source':'mdns','served':false,'expires':61,"
	          "'records':[{'type':'KEY','data':'1 3 13 a'}],'instance':'A','txt':['a']}]");
	seed_json(JSON,
	          "{'version':'1','modules':{'mod-homenet':{'links':[{'a':[1]}],'b':{'c':1}}}}");
}
