# SPDX-License-Identifier: GPL-3.0-or-later

# These need no knotd, so the unit tests reach them.
homenet_agreement = declare_dependency(link_with: static_library(
  'homenet-agreement',
  files(
    'mesh/agree.c',
    'mesh/claim_row.c',
    'mesh/grouping.c',
    'mesh/notice.c',
    'resolver.c',
    'sound.c',
  ),
  dependencies: [common_dependencies, nettle],
  kwargs: archive_defaults,
))
homenet_logic = declare_dependency(link_with: static_library(
  'homenet-logic',
  files(
    'additional.c',
    'answer.c',
    'chase.c',
    'claimset.c',
    'memo.c',
    'nsec.c',
    'presence.c',
    'reply.c',
    'report.c',
    'secure.c',
    'skeleton.c',
    'survey.c',
  ),
  dependencies: common_dependencies,
  kwargs: hot_archive_defaults,
))
homenet_control = declare_dependency(link_with: static_library(
  'homenet-control',
  files('control.c', 'zone_read.c'),
  dependencies: [common_dependencies, libzscanner],
  kwargs: archive_defaults,
))

subdir('public')
subdir('rename')
subdir('owner')

homenet_sources = owner_sources + public_sources + rename_sources + files(
  'away/approvals.c',
  'away/away.c',
  'away/command.c',
  'away/keyring.c',
  'away/ration.c',
  'away/sharing.c',
  'config.c',
  'forgery.c',
  'global_zone.c',
  'handout.c',
  'homenet.c',
  'hook.c',
  'identity.c',
  'links.c',
  'mesh/copies.c',
  'mesh/mesh.c',
  'netlink.c',
  'operator.c',
  'registrar.c',
  'self_query.c',
  'tls.c',
  'warnings.c',
  'zone_roll.c',
  'zone_watch.c',
)
homenet_dependencies = [homenet_agreement, homenet_control, homenet_logic, owner_logic,
  public_logic, rename_logic, libmnl, libzscanner, nettle]

shared_module(
  'homenet',
  homenet_sources,
  dependencies: [common_dep] + homenet_dependencies,
  kwargs: module_defaults + { 'install_dir': common_dir },
)

# knotd loads its folder in alphabetical order and compares module names by prefix, so it
# takes mod-homenet for a duplicate unless that comes before mod-homenet-broker.
install_symlink('00-homenet.so', pointing_to: common_dir / 'homenet.so', install_dir: module_dir)

unit_tests += {
  'name': 'away_ration',
  'sources': files('../../tests/unit/test_away_ration.c', 'away/ration.c'),
}
unit_tests += {
  'name': 'zone_read',
  'sources': files('../../tests/unit/test_zone_read.c'),
  'dependencies': [homenet_control, homenet_logic],
}

install_data('../../contrib/redirect-dns.nft', '../../contrib/reverse-path.nft')
