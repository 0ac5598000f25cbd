# SPDX-License-Identifier: GPL-3.0-or-later

link_logic = declare_dependency(link_with: static_library(
  'link-logic',
  files('advert.c', 'filter.c', 'frame.c', 'guard.c', 'herald.c', 'port.c'),
  dependencies: common_dependencies,
  kwargs: archive_defaults,
))

link_sources = files('announce.c', 'control.c', 'inquiry.c', 'link.c', 'proxy.c', 'sink.c')

executable(
  'khomenet-link',
  link_sources,
  files('main.c', 'privilege.c'),
  dependencies: [common_static_dep, link_logic, libmnl],
  install: true,
  install_dir: get_option('sbindir'),
)

install_man('khomenet-link.8')

configure_file(
  input: 'khomenet-link.service.in',
  output: 'khomenet-link.service',
  configuration: {'sbindir': get_option('prefix') / get_option('sbindir')},
  install_dir: 'lib/systemd/system',
)

foreach unit : ['frame', 'guard', 'herald']
  unit_tests += [
    {
      'name': 'link_' + unit,
      'sources': files('../../tests/unit/test_link_@0@.c'.format(unit)),
      'dependencies': [link_logic],
    },
  ]
endforeach

fuzz_targets += {
  'name': 'link',
  'sources': files('../../tests/fuzz/fuzz_link.c') + link_sources,
  'dependencies': [link_logic, libmnl],
}
