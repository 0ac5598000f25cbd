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

if features['coap']
  subdir('core/lookup')
  core_sources = core_lookup + files(
    'core/context.c',
    'core/core.c',
    'core/fetch.c',
    'core/search.c',
    'core/source.c',
  )
else
  core_sources = files('core/no_coap.c')
endif

shared_module(
  'homenet-import',
  core_sources,
  files(
    'dnsna/dnsna.c',
    'hosts/hosts.c',
    'import.c',
    'leases/follow.c',
    'leases/leases.c',
    'leases/report.c',
    'leases/watch.c',
  ),
  dependencies: [common_dep, import_readers_dep, libcoap],
  kwargs: module_defaults + for_size,
)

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
