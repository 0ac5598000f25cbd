// SPDX-License-Identifier: GPL-3.0-or-later

#include <dirent.h>
#include <limits.h>
#include <stdio.h>
#include <sys/un.h>
#include <unistd.h>

#include "common/glue/command.h"
#include "common/glue/module.h"
#include "modules/homenet/netlink.h"
#include "modules/homenet/skeleton.h"
#include "tests/fuzz/requests/rig.h"
#include "tests/unit/knotd_api.h"

#define REPLY_STEP     (HN_SECOND / 4)
#define REPLY_PATIENCE (10 * HN_SECOND)
#define REPLY_MAX      (1 << 20)

#define TEXT(literal) \
	{ \
		.data = (const uint8_t *)(literal), .data_len = sizeof(literal) \
	}

extern const knotd_mod_api_t knotd_mod_api;

static struct knotd_mod {
	void *context;
	bool named;
} instance;

static bool is(const yp_name_t *name, const char *text)
{
	return strcmp(name + 1, text) == 0;
}

static knotd_conf_t list_of(knotd_conf_val_t *values, size_t count)
{
	return (knotd_conf_t){ .multi = values, .count = count };
}

knotd_conf_t knotd_conf_mod(knotd_mod_t *mod, const yp_name_t *item)
{
	static knotd_conf_val_t links[] = { TEXT("lan"), TEXT("iot") }, marks[] = { TEXT("desk") };
	if (is(item, "link")) {
		return list_of(links, HN_COUNT(links));
	} else if (is(item, "isolated")) {
		return list_of(links + 1, 1);
	} else if (is(item, "public")) {
		return list_of(marks, HN_COUNT(marks));
	} else if (is(item, "domain")) {
		return (knotd_conf_t){ TEXT("\4home\4arpa") };
	} else if (is(item, "global-name") && mod->named) {
		return (knotd_conf_t){ TEXT("\1x\7example") };
	} else if (is(item, "public-ttl")) {
		return (knotd_conf_t){ .single.integer = 60 };
	}
	return (knotd_conf_t){ .single.boolean = is(item, "away") };
}

knotd_conf_t knotd_conf(knotd_mod_t *mod, const yp_name_t *section, const yp_name_t *item,
                        const knotd_conf_t *id)
{
	static knotd_conf_val_t module = TEXT("\13mod-homenet"), remote = TEXT("ns2"), address;
	static knotd_conf_val_t control = TEXT("knot.sock");
	if (is(item, "global-module")) {
		return list_of(&module, 1);
	} else if (is(item, "notify")) {
		return list_of(&remote, 1);
	} else if (is(section, "control")) {
		return (knotd_conf_t){ control, &control, 1 };
	} else if (is(item, "listen") || is(item, "address")) {
		hn_addr_t addr = hn_addr_parse("192.168.1.1");
		hn_addr_socket(&addr, 53, &address.addr);
		return list_of(&address, 1);
	} else if (is(item, "rundir") || is(item, "storage")) {
		return (knotd_conf_t){ .single.string = fuzz_folder() };
	}
	return (knotd_conf_t){ 0 };
}

knotd_conf_t knotd_conf_env(knotd_mod_t *mod, knotd_conf_env_t env)
{
	return (knotd_conf_t){ TEXT("router") };
}

void knotd_conf_free(knotd_conf_t *conf)
{
}

void *knotd_mod_ctx(KNOTD_CONST knotd_mod_t *mod)
{
	return mod->context;
}

void knotd_mod_ctx_set(knotd_mod_t *mod, void *context)
{
	mod->context = context;
}

const knot_dname_t *knotd_mod_zone(KNOTD_CONST knotd_mod_t *mod)
{
	return NULL;
}

int knotd_mod_hook(knotd_mod_t *mod, knotd_stage_t stage, knotd_mod_hook_f hook)
{
	return KNOT_EOK;
}

void knotd_mod_vlog(knotd_mod_t *mod, int priority, const char *format, va_list arguments)
{
	char line[1024];
	(void)vsnprintf(line, sizeof(line), format, arguments);
	require(priority > LOG_CRIT && strchr(line, '\n') == NULL);
}

void knotd_mod_log(knotd_mod_t *mod, int priority, const char *format, ...)
{
	va_list arguments;
	va_start(arguments, format);
	knotd_mod_vlog(mod, priority, format, arguments);
	va_end(arguments);
}

int knotd_mod_stats_add(knotd_mod_t *mod, const char *name, uint32_t count,
                        knotd_mod_idx_to_str_f to_text)
{
	return KNOT_EOK;
}

void knotd_mod_stats_incr(knotd_mod_t *mod, unsigned thread, uint32_t counter, uint32_t index,
                          uint64_t value)
{
}

void knotd_mod_stats_store(knotd_mod_t *mod, unsigned thread, uint32_t counter, uint32_t index,
                           uint64_t value)
{
}

// No configuration is checked, and no query comes.
knotd_conf_t knotd_conf_check_item(knotd_conf_check_args_t *args, const yp_name_t *item)
{
	abort();
}

bool knotd_conf_addr_range_match(const knotd_conf_t *range, const struct sockaddr_storage *address)
{
	abort();
}

#if KNOTD_EXPORTS_REMOTE_ADDR
const struct sockaddr_storage *knotd_qdata_remote_addr(knotd_qdata_t *qdata)
{
	abort();
}
#endif

const knot_dname_t *knotd_qdata_zone_name(KNOTD_CONST knotd_qdata_t *qdata)
{
	abort();
}

knot_rrset_t knotd_qdata_zone_apex_rrset(KNOTD_CONST knotd_qdata_t *qdata, uint16_t type)
{
	abort();
}

static void add_address(survey_t *survey, unsigned link, const char *text, unsigned length)
{
	hn_addr_t own = hn_addr_parse(text);
	survey->addresses[survey->address_count++] =
		(survey_address_t){ link, own, hn_prefix(&own, length), true, HN_NEVER, HN_NEVER };
	survey->links[link].ifindex = 1 + link;
	survey->links[link].running = true;
}

// NOLINTBEGIN(bugprone-reserved-identifier,cert-dcl37-c,cert-dcl51-cpp): the linker's names.
__typeof__(netlink_open) __wrap_netlink_open;
__typeof__(netlink_survey) __wrap_netlink_survey;
__typeof__(skeleton_draft) __wrap_skeleton_draft;
__typeof__(fsync) __wrap_fsync;

int __wrap_netlink_open(void (*changed)(void))
{
	return KNOT_EOK;
}

int __wrap_netlink_survey(const config_t *config, survey_t *survey)
{
	survey_begin(survey, config);
	add_address(survey, 0, "192.168.1.1", 24);
	add_address(survey, 0, "2001:db8:1::1", 64);
	add_address(survey, 1, "192.168.2.1", 24);
	return KNOT_EOK;
}

/*! \brief The reverse zones would take most of each start. */
void __wrap_skeleton_draft(claimset_t *draft, const hn_home_t *home, const char *uuid)
{
	static const uint8_t soa[2 + 5 * sizeof(uint32_t)];
	claimset_add(draft, home->domain, KNOT_RRTYPE_SOA, 1, soa, sizeof(soa));
	claimset_add(draft, home->router, KNOT_RRTYPE_A, 1, home->links[0].addresses[0].bytes,
	             HN_IPV4_SIZE);
}

int __wrap_fsync(int fd)
{
	return 0;
}
// NOLINTEND(bugprone-reserved-identifier,cert-dcl37-c,cert-dcl51-cpp)

static void load(void)
{
	require(knotd_mod_api.load(&instance) == KNOT_EOK);
	others_start(&instance, fuzz_folder());
	loop_settle();
}

void server_stop(void)
{
	others_stop();
	knotd_mod_api.unload(&instance);
	loop_settle();
}

void server_start(bool named)
{
	DIR *folder = opendir(fuzz_folder());
	require(folder != NULL);
	for (const struct dirent *entry; (entry = readdir(folder)) != NULL;) {
		(void)unlinkat(dirfd(folder), entry->d_name, 0);
	}
	closedir(folder);

	instance.named = named;
	load();
}

void server_restart(void)
{
	server_stop();
	load();
}

json_t *server_ask(const void *request, size_t size)
{
	struct sockaddr_un address = { AF_UNIX };
	(void)snprintf(address.sun_path, sizeof(address.sun_path), "%s/" HN_COMMAND_SOCKET,
	               fuzz_folder());
	int fd = socket(AF_UNIX, SOCK_STREAM | SOCK_NONBLOCK, 0);
	require(connect(fd, (struct sockaddr *)&address, sizeof(address)) == 0);
	require(send(fd, request, size, 0) == (ssize_t)size && shutdown(fd, SHUT_WR) == 0);

	static char reply[REPLY_MAX];
	size_t received = 0;
	for (hn_time_t start = hn_now(); received == 0 || reply[received - 1] != '\n';) {
		require(hn_now() - start < REPLY_PATIENCE);
		loop_pass(REPLY_STEP);
		ssize_t got = recv(fd, reply + received, sizeof(reply) - received, 0);
		received += MAX(got, 0);
	}
	close(fd);
	require(memchr(reply, '\n', received - 1) == NULL);
	return json_loadb(reply, received, 0, NULL);
}
