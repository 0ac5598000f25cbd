# SPDX-License-Identifier: GPL-3.0-or-later

relay_logic = declare_dependency(link_with: static_library(
  'relay-logic',
  files('borrow.c', 'dialogue.c', 'message.c', 'server.c'),
  dependencies: common_dependencies,
  kwargs: archive_defaults,
))

broker_sources += files('access.c', 'client.c')

unit_tests += {
  'name': 'relay_client',
  'sources': files('../../../tests/unit/test_relay_client.c'),
  'dependencies': [relay_logic],
}
foreach name : ['relay_fallback', 'relay_limits']
  unit_tests += {
    'name': name,
    'sources': broker_rig + files('../../../tests/unit/test_' + name + '.c'),
    'dependencies': [broker_logic, relay_logic],
  }
endforeach

fuzz_targets += {
  'name': 'discovery',
  'sources': broker_rig + files('../../../tests/fuzz/fuzz_discovery.c'),
  'dependencies': [broker_logic, relay_logic],
}
