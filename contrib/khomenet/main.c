// SPDX-License-Identifier: GPL-3.0-or-later

#include <errno.h>
#include <getopt.h>
#include <stdlib.h>
#include <string.h>
#include <unistr.h>

#include "common/glue/global.h"
#include "common/net/addr.h"
#include "contrib/khomenet/acme_hook.h"
#include "contrib/khomenet/anchor.h"
#include "contrib/khomenet/away.h"
#include "contrib/khomenet/backup/backup.h"
#include "contrib/khomenet/browse.h"
#include "contrib/khomenet/client.h"
#include "contrib/khomenet/dhcp_config.h"
#include "contrib/khomenet/doctor/doctor.h"
#include "contrib/khomenet/global_name.h"
#include "contrib/khomenet/init/init.h"
#include "contrib/khomenet/migrate/migrate.h"
#include "contrib/khomenet/owner.h"
#include "contrib/khomenet/public.h"
#include "contrib/khomenet/query/query.h"
#include "contrib/khomenet/register/register.h"
#include "contrib/khomenet/rename.h"
#include "contrib/khomenet/routers.h"
#include "contrib/khomenet/show.h"
#include "contrib/khomenet/sleep/sleep.h"
#include "contrib/khomenet/thing/thing.h"
#include "contrib/khomenet/things.h"
#include "contrib/khomenet/token.h"
#include "contrib/khomenet/trust/trust.h"

#define SEE_HELP "; see 'khomenet --help'"

#define SUMMARY_COLUMN 16

#define FORCE 256 /*!< For getopt: --force has no letter. */

typedef struct {
	const char *name;
	const char *summary;
	void (*show)(FILE *out, json_t *result);
	bool takes_name;
	bool takes_client; /*!< It may take --from. */
	bool browses;      /*!< It may take a type, and --watch. */
	int arguments_max; /*!< For `compose`. */
	/*! For a command that needs no knotd on this host, and has options of its own. */
	outcome_t (*run_alone)(int argc, char **argv);

	/* For a command that reads its own arguments, in place of `show`. */
	const char *arguments; /*!< For the help. */
	outcome_t (*compose)(json_t *request, int count, char **words);
	outcome_t (*present)(FILE *out, const json_t *request, json_t *result);

	/*! Makes the result out of the server's, which it frees. */
	json_t *(*derive)(json_t *result);

	/*! For a command that talks to knotd by itself, and prints its own result. */
	outcome_t (*converse)(const server_t *server, const json_t *request, bool as_json,
	                      hn_time_t patience);

	const char *module; /*!< Without this one, knotd does not know the command. */

	/*! For a command that works on the storage and one file, in place of a request. */
	outcome_t (*run_on_storage)(const archive_t *archive, const source_t *source,
	                            hn_time_t deadline, json_t **result);
} command_t;

static const command_t COMMANDS[] = {
	{ "status", "Show the domain, the links, each module's state and any warnings.",
	  show_status },
	{ "names", "List the home's names and where each comes from.", show_names },
	{ "devices", "List the devices with their names, addresses, services and state.",
	  show_devices },
	{ "attention", "List what needs the owner: conflicts, requests and failures.",
	  show_attention },
	{ "why", "Explain who has a name, and why a client sees it or not.", show_why,
	  .takes_name = true, .takes_client = true, .arguments = " <name> [--from <address>]" },
	{ "name", "Add or delete a name, pin a device's, or list such names.",
	  .arguments = " [add <name> <record>... | delete|pin|unpin <name>]",
	  .arguments_max = NAME_WORDS_MAX, .compose = name_compose, .present = name_present },
	{ "critical", "List or choose the names that stay public on a backup link.",
	  .arguments = " [set|clear <name>]", .arguments_max = 2, .compose = critical_compose,
	  .present = critical_present },
	{ "rename", "Give a device another name, list such names, or take one back.",
	  .arguments = " [<name> <new> | undo <name>]", .arguments_max = 2,
	  .compose = rename_compose, .present = rename_present },
	{ "browse", "List the home's services, or those of a type such as _ipp._tcp.",
	  .browses = true },
	{ "things", "List the devices that have DNSNA names, by model and location.",
	  .arguments = " [model <id>] [location <place>] [key <file>]", .arguments_max = 6,
	  .compose = things_compose, .derive = things_derive, .show = show_things },
	{ "wake", "Send a Wake-on-LAN packet to the host of this name.", show_wake,
	  .takes_name = true },
	{ "flush", "Empty the forwarder's cache, or drop a name and all below it.",
	  .arguments = " [name]", .arguments_max = 1, .show = show_flush,
	  .module = "mod-homenet-forward" },
	{ "public", "Show what the internet sees, or decide on a name or an address.",
	  .arguments = " [approve|revoke <name> [address]]", .arguments_max = 3,
	  .compose = public_compose, .present = public_present },
	{ "global-name", "Show, set or clear the home's global name, or get one from a provider.",
	  .arguments = " [set <name> | register <url> <token file> [name] | clear]",
	  .arguments_max = 4, .compose = global_name_compose, .show = show_global_name,
	  .module = "mod-homenet-manage" },
	{ "away", "List, approve or revoke the keys that may ask from outside.",
	  .arguments = " [approve|revoke <name>]", .arguments_max = 2, .compose = away_compose,
	  .present = away_present },
	{ "anchor", "Print the home's trust anchors, as DS records or for a validator.",
	  .arguments = " [" ANCHOR_FORMATS "]", .arguments_max = 1, .compose = anchor_compose,
	  .present = anchor_present, .module = "mod-homenet-sign" },
	{ "rollover", "Start or finish replacing this router's DNSSEC key.",
	  .arguments = " [finish]", .arguments_max = 1, .compose = rollover_compose,
	  .present = rollover_present, .module = "mod-homenet-sign" },
	{ "routers", "List the home's routers, or expel one.", .arguments = " [expel <id>]",
	  .arguments_max = 2, .compose = routers_compose, .present = routers_present,
	  .module = "mod-homenet-peer" },
	{ "token", "Make a token for the web page and the REST API, list them, or revoke one.",
	  .arguments = " [new <name> [read-only] | list | revoke <name>]", .arguments_max = 3,
	  .compose = token_compose, .present = token_present, .module = "mod-homenet-manage" },
	{ "dhcp-config", "Print the lines that hand out the resolver and the search domain.",
	  .arguments = " " DHCP_CONFIG_FORMATS, .arguments_max = 1, .compose = dhcp_config_compose,
	  .present = dhcp_config_present },
	{ "backup", "Save the home's keys, its UUID and your settings under a passphrase.",
	  .arguments = " <file>", .run_on_storage = backup_run, .show = backup_show },
	{ "restore", "Make this router the home of a backup, while knotd is stopped.",
	  .arguments = " <file>", .run_on_storage = restore_run, .show = restore_show },
	{ "doctor", "Check the installation on this router, and say what to change.",
	  .arguments = " [check...]", .arguments_max = 8, .compose = doctor_compose,
	  .converse = doctor_run },
	{ "init", "Print a knot.conf for this machine.", .run_alone = init_main },
	{ "register", "Register this host and its services with the home, by SRP.",
	  .run_alone = register_main },
	{ "sleep", "Hand this host's name and services to a sleep proxy.",
	  .run_alone = sleep_main },
	{ "thing", "Name this device after its model and location, by DNSNA.",
	  .run_alone = thing_main },
	{ "query", "Ask the home from anywhere, with a signed query.", .run_alone = query_main },
	{ "trust", "Tell by its keys which home this host is in.", .run_alone = trust_main },
	{ "migrate", "Turn dnsmasq's or unbound's configuration or a hosts file into knot.conf.",
	  .run_alone = migrate_main },
	{ NULL },
};

typedef struct {
	source_t source;
	archive_t archive;
	uint32_t timeout;
	const char *from;
	bool json, watch, help, version;
} options_t;

static const command_t *find_command(const char *name)
{
	for (const command_t *command = COMMANDS; command->name != NULL; command++) {
		if (strcmp(command->name, name) == 0) {
			return command;
		}
	}
	return NULL;
}

static const char *argument_of(const command_t *command)
{
	if (command->arguments != NULL) {
		return command->arguments;
	}
	return command->takes_name ? " <name>" : command->browses ? " [type]" : "";
}

static void print_commands(void)
{
	printf("Usage: khomenet [options] <command>\n"
	       "\n"
	       "Commands:\n");
	for (const command_t *command = COMMANDS; command->name != NULL; command++) {
		int width = printf(" %s%s", command->name, argument_of(command));
		if (width >= SUMMARY_COLUMN) {
			putchar('\n');
			width = 0;
		}
		printf("%*s%s\n", SUMMARY_COLUMN - width, "", command->summary);
	}
	printf("\n"
	       "The commands from 'init' on need no knotd on this host and have\n"
	       "options of their own; see 'khomenet <command> --help'.\n");
}

static void print_help(const command_t *command)
{
	if (command == NULL || command->run_alone != NULL) {
		print_commands();
	} else {
		printf("Usage: khomenet [options] %s%s\n\n%s\n", command->name,
		       argument_of(command), command->summary);
	}
	printf("\n"
	       "Options:\n"
	       " -c, --config <file>   Find the server from a configuration file.\n"
	       "                        (default " KNOT_CONFIG ")\n"
	       " -C, --confdb <dir>    Find the server from a configuration database.\n"
	       "                        (default " KNOT_CONFDB ", if it exists)\n"
	       " -s, --socket <path>   Use this command socket.\n"
	       "                        (default homenet.sock in the server's rundir)\n"
	       " -t, --timeout <sec>   Wait so long for the server. (default %d)\n"
	       " -j, --json            Print the result as JSON.\n"
	       " -w, --watch           With 'browse', go on and print each change.\n"
	       " -f, --from <address>  With 'why', the client. (default a trusted one)\n"
	       " -p, --passphrase-file <file>\n"
	       "                       With 'backup' and 'restore', read it here, and do not ask.\n"
	       "     --force           With 'backup', replace the file. With 'restore', set aside\n"
	       "                        the home that the router has.\n"
	       " -h, --help            Print this help.\n"
	       " -V, --version         Print the version.\n",
	       DEFAULT_TIMEOUT);
}

static const struct option OPTIONS[] = {
	{ "config", required_argument, NULL, 'c' },
	{ "confdb", required_argument, NULL, 'C' },
	{ "socket", required_argument, NULL, 's' },
	{ "timeout", required_argument, NULL, 't' },
	{ "json", no_argument, NULL, 'j' },
	{ "watch", no_argument, NULL, 'w' },
	{ "from", required_argument, NULL, 'f' },
	{ "passphrase-file", required_argument, NULL, 'p' },
	{ "force", no_argument, NULL, FORCE },
	{ "help", no_argument, NULL, 'h' },
	{ "version", no_argument, NULL, 'V' },
	{ NULL },
};

static outcome_t parse_options(options_t *options, int argc, char **argv)
{
	int letter;
	while ((letter = getopt_long(argc, argv, "c:C:s:t:jwf:p:hV", OPTIONS, NULL)) != -1) {
		switch (letter) {
		case 'c':
			options->source.config = optarg;
			break;
		case 'C':
			options->source.confdb = optarg;
			break;
		case 's':
			options->source.socket = optarg;
			break;
		case 't':
			if (parse_number(&options->timeout, "timeout", optarg, 1, TIMEOUT_MAX) !=
			    DONE) {
				return BAD_USAGE;
			}
			break;
		case 'j':
			options->json = true;
			break;
		case 'w':
			options->watch = true;
			break;
		case 'f':
			options->from = optarg;
			break;
		case 'p':
			options->archive.passphrase_file = optarg;
			break;
		case FORCE:
			options->archive.force = true;
			break;
		case 'h':
			options->help = true;
			break;
		case 'V':
			options->version = true;
			break;
		default:
			return fail(BAD_USAGE, "wrong options" SEE_HELP);
		}
	}
	if (options->source.config != NULL && options->source.confdb != NULL) {
		return fail(BAD_USAGE, "give either --config or --confdb");
	}
	return DONE;
}

static outcome_t check_module(const command_t *command, const server_t *server, hn_time_t deadline)
{
	json_t *status = NULL;
	outcome_t outcome = client_call(server, "status", NULL, deadline, &status);
	if (outcome == DONE &&
	    json_object_get(json_object_get(status, "modules"), command->module) == NULL) {
		outcome = fail(FAILED, "'%s' needs %s; check 'global-module'", command->name,
		               command->module);
	}
	json_decref(status);
	return outcome;
}

/*! \brief Frees the result. */
static outcome_t print_result(const command_t *command, const json_t *request, json_t *result,
                              const options_t *options)
{
	outcome_t outcome = DONE;
	if (command->derive != NULL) {
		result = command->derive(result);
	}
	if (options->json) {
		json_dumpf(result, stdout, JSON_INDENT(2) | JSON_ENCODE_ANY);
		putchar('\n');
	} else if (command->present != NULL) {
		outcome = command->present(stdout, request, result);
	} else {
		command->show(stdout, result);
	}
	json_decref(result);
	return outcome;
}

static outcome_t run(const command_t *command, json_t *request, const options_t *options)
{
	const char *name = json_string_value(json_object_get(request, "name"));
	hn_time_t deadline = hn_clock() + options->timeout * HN_SECOND;
	server_t server;
	json_t *result = NULL;
	outcome_t outcome = locate_server(&server, &options->source, deadline);
	if (outcome == DONE && command->module != NULL) {
		outcome = check_module(command, &server, deadline);
	}
	if (outcome == DONE && command->converse != NULL) {
		return command->converse(&server, request, options->json,
		                         options->timeout * HN_SECOND);
	} else if (outcome == DONE && command->browses) {
		browse_t browse = { name, options->json, options->watch,
			            options->timeout * HN_SECOND };
		return browse_run(&server, &browse, deadline);
	} else if (outcome == DONE) {
		outcome = client_request(&server, json_incref(request), deadline, &result);
	}
	return (outcome == DONE) ? print_result(command, request, result, options) : outcome;
}

static outcome_t run_on_storage(const command_t *command, const options_t *options, int count,
                                char **words)
{
	if (count != 1 || words[0][0] == '\0') {
		return fail(BAD_USAGE, "'%s' needs one file" SEE_HELP, command->name);
	}
	archive_t archive = options->archive;
	archive.file = words[0];
	json_t *result = NULL;
	outcome_t outcome = command->run_on_storage(
		&archive, &options->source, hn_clock() + options->timeout * HN_SECOND, &result);
	return (outcome == DONE) ? print_result(command, NULL, result, options) : outcome;
}

static outcome_t compose(const command_t *command, json_t *request, int count, char **words)
{
	int most = (command->takes_name || command->browses) ? 1 : command->arguments_max;
	if (count > most) {
		return fail(BAD_USAGE, "unexpected argument '%s'" SEE_HELP, words[most]);
	}
	if (count == 0 && command->takes_name) {
		return fail(BAD_USAGE, "'%s' needs a name" SEE_HELP, command->name);
	}
	for (int i = 0; i < count; i++) {
		if (u8_check((const uint8_t *)words[i], strlen(words[i])) != NULL) {
			return fail(BAD_USAGE, "the name is not UTF-8; write other bytes as \\DDD");
		}
	}

	if (command->compose != NULL) {
		return command->compose(request, count, words);
	}
	if (count > 0) {
		json_object_set_new(request, "name", json_string(words[0]));
	}
	return DONE;
}

static outcome_t dispatch(const options_t *options, int count, char **words)
{
	const command_t *command = (count > 0) ? find_command(words[0]) : NULL;
	if (options->help) {
		print_help(command);
		return DONE;
	}
	if (options->version) {
		printf("khomenet (knot-homenet), version %s\n", HN_VERSION);
		return DONE;
	}
	if (count <= 0) {
		return fail(BAD_USAGE, "no command" SEE_HELP);
	}
	if (command == NULL) {
		return fail(BAD_USAGE, "unknown command '%s'" SEE_HELP, words[0]);
	}
	if (command->run_alone != NULL) {
		return fail(BAD_USAGE,
		            "'%s' comes first, and has options of its own; "
		            "see 'khomenet %s --help'",
		            command->name, command->name);
	}

	if (options->watch && !command->browses) {
		return fail(BAD_USAGE, "--watch is only for 'browse'" SEE_HELP);
	} else if (options->from != NULL && !command->takes_client) {
		return fail(BAD_USAGE, "--from is only for 'why'" SEE_HELP);
	} else if (options->from != NULL && hn_addr_parse(options->from).size == 0) {
		return fail(BAD_USAGE, "--from takes an IP address" SEE_HELP);
	}

	if (command->run_on_storage != NULL) {
		return run_on_storage(command, options, count - 1, words + 1);
	}
	if (options->archive.force || options->archive.passphrase_file != NULL) {
		return fail(BAD_USAGE, "--force and --passphrase-file are only for 'backup' and "
		                       "'restore'" SEE_HELP);
	}

	json_t *request = json_pack("{ss ss*}", "command", command->name, "from", options->from);
	outcome_t outcome = compose(command, request, count - 1, words + 1);
	if (outcome == DONE) {
		outcome = run(command, request, options);
	}
	json_decref(request);
	return outcome;
}

static outcome_t run_arguments(int argc, char **argv)
{
	const char *hooked_to = getenv(HN_ACME_HOOK);
	if (hooked_to != NULL) {
		return acme_hook_main(hooked_to, argc, argv);
	}

	const command_t *first = (argc > 1) ? find_command(argv[1]) : NULL;
	if (first != NULL && first->run_alone != NULL) {
		argv[1] = argv[0]; // getopt starts its messages with this.
		return first->run_alone(argc - 1, argv + 1);
	}

	options_t options = { .timeout = DEFAULT_TIMEOUT };
	outcome_t outcome = parse_options(&options, argc, argv);
	return (outcome == DONE) ? dispatch(&options, argc - optind, argv + optind) : outcome;
}

int main(int argc, char **argv)
{
	outcome_t outcome = run_arguments(argc, argv);
	if (fflush(stdout) != 0 || ferror(stdout)) {
		return fail(FAILED, "cannot write the output (%s)", strerror(errno));
	}
	return outcome;
}
