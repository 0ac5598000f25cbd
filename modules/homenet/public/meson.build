# SPDX-License-Identifier: GPL-3.0-or-later

# These need no knotd, so the unit tests reach them.
public_logic = declare_dependency(link_with: static_library(
  'public-logic',
  files(
    'addresses.c',
    'decisions.c',
    'device.c',
    'election.c',
    'held.c',
    'holders.c',
    'keeper.c',
    'pool.c',
    'probes.c',
    'rdata.c',
    'requests.c',
    'reverse.c',
    'routers.c',
    'rrmap.c',
    'rrrows.c',
    'rules.c',
    'settings.c',
    'slaac.c',
    'zone.c',
  ),
  dependencies: [common_dependencies, libzscanner, nettle],
  kwargs: archive_defaults,
))

unit_tests += [
  {
    'name': 'public_rules',
    'sources': files('../../../tests/unit/test_public_rules.c', '../../../tests/unit/fake_home.c'),
    'dependencies': [public_logic, libzscanner, nettle],
  },
  {
    'name': 'public_keeper',
    'sources': files('../../../tests/unit/test_public_keeper.c'),
    'dependencies': [public_logic, libzscanner, nettle],
  },
  {
    'name': 'public_mesh',
    'sources': files('../../../tests/unit/test_public_mesh.c'),
    'dependencies': [public_logic, libzscanner, nettle],
  },
]

public_sources = files(
  'commands.c',
  'faults.c',
  'hosts.c',
  'kernel.c',
  'options.c',
  'plan.c',
  'public.c',
  'search.c',
  'serials.c',
  'status.c',
  'writer.c',
)
