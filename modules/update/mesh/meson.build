# SPDX-License-Identifier: GPL-3.0-or-later

update_sources += files('arrivals.c', 'offers.c')

unit_tests += {
  'name': 'registry_ledger',
  'sources': files('../../../tests/unit/test_registry_ledger.c'),
  'dependencies': [update_ledger, update_readers, nettle],
}
