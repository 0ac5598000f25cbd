# SPDX-License-Identifier: GPL-3.0-or-later

# All that needs neither knotd nor the loop.
core_lookup_logic = declare_dependency(link_with: static_library(
  'core-lookup-logic',
  files('answer.c', 'link.c', 'listing.c', 'message.c', 'reverse.c', 'server.c', 'services.c'),
  dependencies: [common_dependencies, libcoap],
  kwargs: archive_defaults,
))
core_lookup = files('browse.c', 'lookup.c', 'socket.c')

core_lookup_rig = files(
  '../../../../tests/unit/fake_home.c',
  '../../../../tests/unit/lookup_rig.c',
)

unit_tests += {
  'name': 'core_lookup',
  'sources': files('../../../../tests/unit/test_core_lookup.c') + core_lookup_rig,
  'dependencies': [core_lookup_logic, libcoap],
}

fuzz_targets += {
  'name': 'lookup',
  'sources': files('../../../../tests/fuzz/fuzz_lookup.c') + core_lookup_rig,
  'dependencies': [core_lookup_logic, libcoap],
}
