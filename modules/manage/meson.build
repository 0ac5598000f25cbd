# SPDX-License-Identifier: GPL-3.0-or-later

# These need no socket, clock or knotd.
manage_logic = declare_dependency(link_with: static_library(
  'manage-logic',
  files('api/routes.c', 'api/site.c', 'auth/guesses.c', 'auth/tokens.c'),
  dependencies: [common_dependencies, nettle],
  kwargs: archive_defaults,
))

# libcurl is opened when it is first used.
manage_fetch = declare_dependency(link_with: static_library(
  'manage-fetch',
  files('fetch.c'),
  dependencies: [common_dependencies, libcurl.partial_dependency(includes: true)],
  kwargs: archive_defaults,
))

manage_server = declare_dependency(link_with: static_library(
  'manage-server',
  files('http/server.c'),
  dependencies: [common_dependencies, gnutls, libmicrohttpd],
  kwargs: archive_defaults,
))

manage_sources = files(
  'api/api.c',
  'api/events.c',
  'api/metrics.c',
  'auth/keeper.c',
  'auth/login.c',
  'auth/token_command.c',
  'http/certificate.c',
  'http/exchange.c',
  'manage.c',
)
manage_dependencies = [common_dep, manage_logic, manage_server, gnutls, libmicrohttpd, nettle]

subdir('notify')
subdir('page')
subdir('global')

shared_module(
  'homenet-manage',
  manage_sources,
  dependencies: manage_dependencies,
  kwargs: module_defaults,
)

unit_tests += {
  'name': 'manage',
  'sources': files('../../tests/unit/test_manage.c'),
  'dependencies': [manage_logic, nettle],
}

unit_tests += {
  'name': 'manage_rate',
  'sources': files(
    '../../tests/unit/fake_home.c',
    '../../tests/unit/still_loop.c',
    '../../tests/unit/test_manage_rate.c',
  ),
  'dependencies': [manage_logic, manage_server, gnutls, libmicrohttpd],
}

fuzz_targets += {
  'name': 'manage',
  'sources': files('../../tests/fuzz/fuzz_manage.c'),
  'dependencies': [manage_logic, nettle],
}
