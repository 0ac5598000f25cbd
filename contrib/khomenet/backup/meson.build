# SPDX-License-Identifier: GPL-3.0-or-later

khomenet_recovery = declare_dependency(
  link_with: static_library(
    'khomenet-recovery',
    files('../register/summons.c', 'bundle.c', 'envelope.c', 'zone_file.c'),
    dependencies: [common_dependencies, gnutls, nettle],
    kwargs: archive_defaults,
  ),
  dependencies: [gnutls, nettle],
)
khomenet_commands += files('backup.c', 'folder.c', 'gather.c', 'install.c', 'passphrase.c')

unit_tests += {
  'name': 'recovery',
  'sources': files('../../../modules/import/formats/span.c', '../../../tests/unit/test_recovery.c'),
  'dependencies': [khomenet_recovery],
}
