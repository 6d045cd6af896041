project('stereofield', version: '0.1.0', license: 'MIT', meson_version: '>= 1.0',
  default_options: ['buildtype=release'])

foreach library : ['gstreamer-1.0', 'gstreamer-base-1.0', 'gstreamer-audio-1.0']
  dependency(library, version: '>= 1.20')
endforeach

# Cargo knows what is stale, so it is asked every time. Takes PACKAGE ARTEFACT OUTPUT.
cargo_build = [
  find_program('scripts/cargo-for-meson'),
  find_program('cargo'),
  meson.current_build_dir(),
  get_option('buildtype') == 'debug' ? 'dev' : 'release',
]

custom_target('gstreamer-plugin',
  output: 'libgststereofield.so',
  command: cargo_build + ['gst-plugin-stereofield', 'libgststereofield.so', '@OUTPUT@'],
  build_always_stale: true,
  console: true,
  install: true,
  install_dir: get_option('libdir') / 'gstreamer-1.0')
