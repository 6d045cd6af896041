project('stereofield', version: '0.3.0', license: 'MIT AND CC-BY-SA-4.0', meson_version: '>= 1.0',
  default_options: ['buildtype=release'])

foreach library : ['gstreamer-1.0', 'gstreamer-base-1.0', 'gstreamer-audio-1.0', 'gstreamer-video-1.0']
  dependency(library, version: '>= 1.20')
endforeach
dependency('cairo')
features = get_option('scope') ? ['gst-plugin-stereofield/scope'] : []
if dependency('libpipewire-0.3', version: '>= 0.3.65', required: get_option('pipewire')).found()
  features += 'stereofield-cli/pipewire'
endif

bindir = get_option('bindir')
datadir = get_option('datadir')
gstreamer_plugins = get_option('libdir') / 'gstreamer-1.0'
# LADSPA and LV2 hosts search lib, not a multiarch directory.
lv2_bundle = 'lib/lv2/stereofield.lv2'

soname = 'libstereofield_c.so.0'

# Each product has a package, cargo's name for the file, its installed name, and its directory.
products = [
  ['stereofield-cli', 'stereofield', 'stereofield', bindir],
  ['gst-plugin-stereofield', 'libgststereofield.so', 'libgststereofield.so', gstreamer_plugins],
  ['stereofield-plugins', 'libstereofield_plugins.so', 'stereofield.so', 'lib/ladspa'],
  ['stereofield-capi', 'libstereofield_c.so', soname, get_option('libdir')],
  ['stereofield-capi', 'libstereofield_c.a', 'libstereofield_c.a', get_option('libdir')],
]
gtk = dependency('gtk4', version: '>= 4.8', required: get_option('panel'))
adwaita = dependency('libadwaita-1', version: '>= 1.2', required: get_option('panel'))
if gtk.found() and adwaita.found()
  products += [['stereofield-panel', 'stereofield-panel', 'stereofield-panel', bindir]]
  install_data('crates/panel/data/stereofield-panel.desktop', install_dir: datadir / 'applications')
  install_data('crates/panel/data/stereofield-panel.svg', install_dir: datadir / 'icons/hicolor/scalable/apps')
  install_data('crates/panel/data/org.stereofield.Panel.metainfo.xml', install_dir: datadir / 'metainfo')
  install_man('crates/panel/data/stereofield-panel.1')
  subdir('crates/panel/po')
endif

arguments = []
outputs = []
install_dirs = []
foreach product : products
  arguments += ':'.join(product[0], product[1], product[2])
  outputs += product[2]
  install_dirs += product[3]
endforeach

# Only cargo knows what is out of date, so it runs on every build.
built = custom_target('cargo',
  output: outputs,
  command: [
    find_program('scripts/cargo-for-meson'),
    find_program('cargo'),
    meson.current_build_dir(),
    get_option('buildtype') == 'debug' ? 'dev' : 'release',
    '--features=' + ','.join(features),
    arguments,
  ],
  env: {'STEREOFIELD_SONAME': soname},
  build_always_stale: true,
  console: true,
  install: true,
  install_dir: install_dirs)
install_symlink('stereofield.so', pointing_to: '../../ladspa/stereofield.so', install_dir: lv2_bundle)

install_symlink('libstereofield_c.so', pointing_to: soname, install_dir: get_option('libdir'))
install_headers('crates/capi/stereofield.h')
import('pkgconfig').generate(
  name: 'stereofield',
  description: 'Real-time stereo-image effects',
  libraries: ['-L${libdir}', '-lstereofield_c'],
  libraries_private: ['-lm', '-lpthread', '-ldl'])

prefix = get_option('prefix')
custom_target('descriptions',
  output: [
    'manifest.ttl',
    'stereofield.ttl',
    'stereofield.service',
    'man1',
    'completions',
    '_stereofield',
    'stereofield.fish',
  ],
  depends: built,
  # Meson 1.0 would look for a target's bare name on PATH.
  command: ['env', './stereofield', 'generate', '@OUTDIR@', prefix / bindir / 'stereofield'],
  install: true,
  install_dir: [
    lv2_bundle,
    lv2_bundle,
    # Below a home folder, systemd searches only the data directory.
    (prefix in ['/usr', '/usr/local'] ? 'lib' : datadir) / 'systemd/user',
    get_option('mandir'),
    datadir / 'bash-completion',
    datadir / 'zsh/site-functions',
    datadir / 'fish/vendor_completions.d',
  ])
install_data('pipelines/presets.txt', install_dir: datadir / 'stereofield')
install_subdir('pipelines/filter-chain', install_dir: datadir / 'stereofield')
# The licence of the weights asks that their credits go wherever they do.
install_data('LICENSE', 'CREDITS.md', 'training/voice/sources.tsv', install_dir: datadir / 'doc/stereofield')
