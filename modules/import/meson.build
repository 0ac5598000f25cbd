# SPDX-License-Identifier: GPL-3.0-or-later

# All that needs neither knotd nor the loop.
import_readers = static_library(
  'homenet-import-readers',
  files(
    'core/catalog.c',
    'core/link_format.c',
    'core/mapping.c',
    'core/uri.c',
    'dnsna/collector.c',
    'dnsna/entry.c',
    'dnsna/thing.c',
    'formats/dnsmasq.c',
    'formats/encoding.c',
    'formats/format.c',
    'formats/isc.c',
    'formats/isc_scanner.c',
    'formats/kea.c',
    'formats/networkd.c',
    'formats/odhcpd.c',
    'formats/span.c',
    'hosts/list.c',
    'hosts/names.c',
    'leases/expiry.c',
    'leases/label.c',
    'leases/lease.c',
    'leases/reader.c',
    'leases/table.c',
  ),
  dependencies: common_dependencies,
  kwargs: archive_defaults,
)
import_readers_dep = declare_dependency(link_with: import_readers)

import_follower = declare_dependency(link_with: static_library(
  'homenet-import-follower',
  files('leases/follow.c', 'leases/report.c', 'leases/watch.c'),
  dependencies: common_dependencies,
  kwargs: archive_defaults,
))

if features['coap']
  subdir('core/lookup')
  core_logic = declare_dependency(dependencies: core_lookup_logic, link_with: static_library(
    'core-logic',
    files('core/core.c'),
    dependencies: [common_dependencies, libcoap],
    kwargs: archive_defaults,
  ))
  core_sources = core_lookup + files(
    'core/context.c',
    'core/fetch.c',
    'core/search.c',
    'core/source.c',
  )
  unit_tests += {
    'name': 'core_limits',
    'sources': files(
      '../../tests/unit/fake_home.c',
      '../../tests/unit/still_loop.c',
      '../../tests/unit/test_core_limits.c',
    ),
    'dependencies': [core_logic, import_readers_dep, libcoap],
  }
else
  core_logic = declare_dependency()
  core_sources = files('core/no_coap.c')
endif

shared_module(
  'homenet-import',
  core_sources,
  files('dnsna/dnsna.c', 'hosts/hosts.c', 'import.c', 'leases/leases.c'),
  dependencies: [common_dep, core_logic, import_follower, import_readers_dep, libcoap],
  kwargs: module_defaults + for_size,
)

unit_tests += {
  'name': 'import_follow',
  'sources': files('../../tests/unit/test_import_follow.c', '../../tests/unit/still_loop.c'),
  'dependencies': [import_follower, import_readers_dep],
}

unit_tests += {
  'name': 'import_hosts',
  'sources': files('../../tests/unit/test_import_hosts.c', '../../tests/unit/fake_home.c'),
  'dependencies': [import_readers_dep],
}

unit_tests += {
  'name': 'import_core',
  'sources': files('../../tests/unit/test_import_core.c', '../../tests/unit/fake_home.c'),
  'dependencies': [import_readers_dep],
}

fuzz_targets += {
  'name': 'core',
  'sources': files('../../tests/fuzz/fuzz_core.c', '../../tests/unit/fake_home.c'),
  'dependencies': [import_readers_dep],
}

dnsna_rig = files('../../tests/unit/test_dnsna_rig.c', '../../tests/unit/fake_home.c')
unit_tests += {
  'name': 'dnsna_collector',
  'sources': files('../../tests/unit/test_dnsna_collector.c') + dnsna_rig,
  'dependencies': [import_readers_dep],
}
fuzz_targets += {
  'name': 'collector',
  'sources': files('../../tests/fuzz/fuzz_collector.c') + dnsna_rig,
  'dependencies': [import_readers_dep],
}

foreach name : ['import_expiry', 'import_formats', 'import_label', 'import_table']
  unit_tests += [
    {
      'name': name,
      'sources': files('../../tests/unit/test_' + name + '.c'),
      'dependencies': [import_readers_dep],
    },
  ]
endforeach

fuzz_targets += {
  'name': 'leases',
  'sources': files('../../tests/fuzz/fuzz_leases.c', '../../tests/unit/fake_home.c'),
  'dependencies': [import_readers_dep],
}
