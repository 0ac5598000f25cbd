# SPDX-License-Identifier: GPL-3.0-or-later

cmocka = dependency('cmocka', required: get_option('unit_tests'))
subdir('asan')
subdir('clock')
if not cmocka.found()
  subdir_done()
endif

subdir('unit')
subdir('fuzz')
if thread_sanitizer
  subdir('tsan')
endif

foreach unit : unit_tests
  program = executable(
    'test_' + unit['name'],
    unit['sources'],
    dependencies: [common_static_dep, cmocka] + unit.get('dependencies', []),
  )
  test(unit['name'], program, timeout: 120)
endforeach
