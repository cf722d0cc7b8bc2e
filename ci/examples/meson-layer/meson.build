project('app_name', 'c', meson_version: '>= 0.57')

meson.get_compiler('c').has_header('vulkan/vk_layer.h', required: true)
layer = shared_module('app_name', 'layer.c')
manifest = configure_file(input: 'layer.json.in', output: 'layer.json', configuration: {'library': layer.full_path()})

test('vkproc', find_program('vkproc'), depends: layer, timeout: 600,
    args: ['-q', '--under-test', 'layer', '--layer', manifest, '--expectations', files('expectations.toml')])
