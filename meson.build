# SPDX-License-Identifier: GPL-3.0-or-later

project(
  'knot-homenet',
  'c',
  version: '0.1.0',
  license: 'GPL-3.0-or-later',
  meson_version: '>= 0.62',
  default_options: ['c_std=gnu11', 'buildtype=debugoptimized', 'warning_level=2', 'werror=true'],
)

cc = meson.get_compiler('c')
add_project_arguments(
  '-D_GNU_SOURCE',
  '-D_FILE_OFFSET_BITS=64',
  '-DURCU_INLINE_SMALL_FUNCTIONS',
  '-DHN_VERSION="@0@"'.format(meson.project_version()),
  cc.get_supported_arguments(
    '-Wshadow',
    '-Wstrict-prototypes',
    '-Wmissing-prototypes',
    '-Wvla',
    '-Wno-unused-parameter',
    '-Wno-missing-field-initializers',
    '-fstack-protector-strong',
    '-fno-semantic-interposition',
  ),
  language: 'c',
)

if get_option('fuzz')
  assert(cc.get_id() == 'clang', 'The option fuzz needs CC=clang')
  add_project_arguments('-fsanitize=fuzzer-no-link', '-fno-sanitize-recover=all', language: 'c')
endif

thread_sanitizer = get_option('b_sanitize') == 'thread'
if thread_sanitizer
  add_project_arguments('-include', meson.project_source_root() / 'tests/tsan/pointer.h', language: 'c')
endif

knotd = dependency('knotd', version: '>= 3.2')
libknot = dependency('libknot', version: '>= 3.2')
libdnssec = dependency('libdnssec')
libzscanner = dependency('libzscanner')
gnutls = dependency('gnutls')
jansson = dependency('jansson')
libmnl = dependency('libmnl')
liburcu = dependency('liburcu')
libuv = dependency('libuv')
libunistring = cc.find_library('unistring')
nettle = dependency('nettle')
threads = dependency('threads')
# Some 32-bit processors, such as MIPS, have no instruction for a 64-bit atomic.
libatomic = cc.sizeof('void *') == 4 ? cc.find_library('atomic', required: false) : []
xxhash_headers = dependency('libxxhash').partial_dependency(compile_args: true, includes: true)

lmdb = dependency('lmdb', required: get_option('update'))
libcoap = dependency('libcoap-3-notls', version: '>= 4.3.1', required: get_option('coap'))
libcurl = dependency('libcurl', required: get_option('manage'))
libmicrohttpd = dependency('libmicrohttpd', version: '>= 0.9.71', required: get_option('manage'))
# Debian's pkg-config file for it names a package that it does not install.
libunbound = cc.find_library('unbound', has_headers: 'unbound.h', required: get_option('unbound'))

features = {
  'update': lmdb.found(),
  'manage': libmicrohttpd.found() and libcurl.found(),
  'coap': libcoap.found(),
  'unbound': libunbound.found(),
}
summary(features, section: 'Features', bool_yn: true)

top = include_directories('.')

# What the tests link too is compiled once, into an archive.
hot_archive_defaults = { 'include_directories': top, 'gnu_symbol_visibility': 'hidden', 'pic': true }

# Code that answers no query is built for size: all of it stays in a router's memory.
for_size = { 'override_options': get_option('optimization') == '2' ? ['optimization=s'] : [] }
archive_defaults = hot_archive_defaults + for_size

# Folders append { 'name', 'sources', optional 'dependencies' } for tests/meson.build.
unit_tests = []
# The same, for tests/fuzz/meson.build.
fuzz_targets = []

subdir('common')
subdir('modules')
subdir('contrib')
subdir('tests')
