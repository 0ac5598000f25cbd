# SPDX-License-Identifier: GPL-3.0-or-later

requests_modules = meson.project_source_root() / 'modules'

# As in knotd, a library of its own keeps its names apart from mod-homenet's.
requests_others = shared_library(
  'fuzz-others',
  files('others.c') + (get_option('fuzz') ? files(
    requests_modules / 'broker/push/browse.c',
    requests_modules / 'manage/auth/keeper.c',
    requests_modules / 'manage/auth/token_command.c',
    requests_modules / 'manage/global/command.c',
    requests_modules / 'manage/global/job.c',
    requests_modules / 'manage/global/setup.c',
    requests_modules / 'manage/global/steward.c',
    requests_modules / 'manage/global/talk.c',
  ) : []),
  include_directories: top,
  dependencies: [common_dependencies, broker_logic, global_logic, manage_logic, nettle],
  gnu_symbol_visibility: 'hidden',
  override_options: ['b_lundef=false'],
  build_by_default: false,
)

requests_rig = static_library(
  'fuzz-requests',
  files('coap.c', 'control.c', 'dtls.c', 'loop.c', 'server.c', 'sockets.c'),
  include_directories: top,
  dependencies: [common_dependencies, gnutls, libcoap, libmnl],
  build_by_default: false,
)

fuzz_targets += {
  'name': 'requests',
  'sources': fake_home + homenet_sources + sleep_logic + files(
    '../fuzz_requests.c',
    requests_modules / 'import/core/context.c',
    requests_modules / 'import/core/fetch.c',
    requests_modules / 'import/core/search.c',
    requests_modules / 'update/sleep/ask.c',
    requests_modules / 'update/sleep/by_name.c',
    requests_modules / 'update/sleep/wake.c',
  ),
  'dependencies': homenet_dependencies + [
    declare_dependency(link_whole: requests_rig, link_with: requests_others),
    import_readers_dep,
    peer_sessions,
    libcoap,
  ],
  'replaces': ['bind', 'connect', 'fsync', 'hn_netlink_exchange', 'netlink_open', 'netlink_survey',
               'recvfrom', 'sendto', 'setsockopt', 'skeleton_draft', 'socket', 'usleep'],
}
