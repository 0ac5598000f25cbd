# SPDX-License-Identifier: GPL-3.0-or-later

# These need neither knotd nor the loop, so the unit tests reach them.
update_readers = declare_dependency(link_with: static_library(
  'update-readers',
  files(
    'instructions.c',
    'mesh/proof.c',
    'message.c',
    'rdata.c',
    'registry/codec.c',
    'registry/registration.c',
    'signature.c',
    'throttle.c',
  ),
  dependencies: [common_dependencies, nettle],
  kwargs: archive_defaults,
))

# What is registered, and the limits on that.
update_ledger = declare_dependency(link_with: static_library(
  'update-ledger',
  files('mesh/ledger.c', 'mesh/version.c', 'quota.c', 'registry/table.c', 'sender.c'),
  dependencies: [common_dependencies, nettle],
  kwargs: archive_defaults,
))

update_sources = files(
  'evict.c',
  'options.c',
  'ordinary.c',
  'permission.c',
  'plan.c',
  'prerequisites.c',
  'recovery.c',
  'registrar.c',
  'registry/persist.c',
  'registry/publish.c',
  'registry/registry.c',
  'reverse.c',
  'srp.c',
  'update.c',
)

unit_tests += {
  'name': 'registry_codec',
  'sources': files('../../tests/unit/test_registry_codec.c'),
  'dependencies': [update_readers, nettle],
}
unit_tests += {
  'name': 'update_quota',
  'sources': files('../../tests/unit/test_update_quota.c'),
  'dependencies': [update_ledger, update_readers, nettle],
}

subdir('mesh')
subdir('sleep')
subdir('store')

shared_module(
  'homenet-update',
  update_sources,
  dependencies: [common_dep, sleep_intake, update_ledger, update_readers, update_store, lmdb, nettle],
  kwargs: module_defaults + for_size,
)
