//! Each expectation is written from the specification's tables and their footnotes.

use rstest::rstest;
use std::collections::BTreeSet;
use vkproc_registry::{Registry, Version};
use vkproc_suite::Expect::{self, Either, Null, Pointer};
use vkproc_suite::Query::{self, Device, Instance, NullInstance};
use vkproc_suite::*;

/// A 1.4 loader with one 1.3 device, asked at 1.0 with nothing enabled, unless `changes` says otherwise.
/// `+X` enables an extension, `has=X` lists it on the device, and `other=X` on a second, 1.4 device.
fn rule(query: Query, name: &str, changes: &str) -> Rule {
    let registry = Registry::builtin();
    let device = DeviceCapabilities {
        api_version: Version::V1_3,
        ..Default::default()
    };
    let mut stack = Capabilities {
        instance_version: Version::new(1, 4, 300),
        devices: vec![device],
        ..Default::default()
    };
    let mut instance = InstanceConfiguration {
        api_version: Some(Version::V1_0),
        extensions: BTreeSet::new(),
    };
    let mut device = DeviceConfiguration::default();
    let (mut spec, mut direct) = (None, false);
    let mut tested = vec![0, 1];
    let listing = |text: &str| {
        let (name, revision) = text.split_once('@').unwrap_or((text, "9"));
        (format!("VK_{name}"), revision.parse().unwrap())
    };
    for change in changes.split_whitespace() {
        match change.split_once(['=', '+']).unwrap_or((change, "")) {
            ("api", "none") => instance.api_version = None,
            ("api", version) => instance.api_version = Some(version.parse().unwrap()),
            ("loader", version) => stack.instance_version = version.parse().unwrap(),
            ("device", version) => stack.devices[0].api_version = version.parse().unwrap(),
            ("spec", version) => spec = Some(version.parse().unwrap()),
            ("has", name) => stack.devices[0].extensions.extend([listing(name)]),
            ("other", name) => stack.devices.push(DeviceCapabilities {
                api_version: Version::V1_4,
                extensions: [listing(name)].into(),
                ..Default::default()
            }),
            ("drawIndirectCount", _) => {
                stack.devices[0].features = [Feature::DrawIndirectCount].into()
            }
            ("maintenance5", _) => device.features = [Feature::Maintenance5].into(),
            ("direct", _) => direct = true,
            ("only", number) => tested = vec![number.parse().unwrap()],
            ("layer", name) => stack.devices[0].layer_headers.extend([listing(name)]),
            ("by_layer", name) => stack.enabled_by_layers.extend([listing(name).0]),
            ("", name) => {
                let (name, revision) = listing(name);
                let (listed, enabled) = match registry.extension(&name).unwrap().kind.name() {
                    "instance" => (&mut stack.instance_extensions, &mut instance.extensions),
                    _ => (&mut stack.devices[0].extensions, &mut device.extensions),
                };
                listed.insert(name.clone(), revision);
                enabled.insert(name);
            }
            other => panic!("{other:?}"),
        }
    }
    let support = Support {
        registry,
        capabilities: &stack,
        spec: spec.unwrap_or(stack.instance_version),
        direct,
    };
    let configuration = Configuration {
        instance: Some(instance),
        device: Some(device),
        neighbour: None,
    };
    let names = Names::new(registry);
    ConfiguredStack::new(support, &configuration)
        .testing_only(&tested)
        .rule(query, names[names.id(name).unwrap()].kind)
}

#[rstest]
#[case("vkCreateInstance", "", Pointer)]
#[case("vkEnumerateInstanceVersion", "", Pointer)]
#[case("vkEnumerateInstanceVersion", "loader=1.0", Null)]
#[case("vkGetInstanceProcAddr", "spec=1.2.142", Pointer)]
#[case("vkGetInstanceProcAddr", "spec=1.2.141", Either)]
#[case("vkGetInstanceProcAddr", "spec=1.1.130", Either)]
#[case("vkGetDeviceProcAddr", "", Null)]
#[case("vkDestroySurfaceKHR", "+KHR_surface", Null)]
#[case("vk", "", Null)]
fn without_an_instance(#[case] name: &str, #[case] changes: &str, #[case] expect: Expect) {
    assert_eq!(rule(NullInstance, name, changes).expect(), expect);
}

#[rstest]
#[case("vkGetInstanceProcAddr", "", Pointer)]
#[case("vkCreateInstance", "", Null)]
#[case("vkCreateInstance", "spec=1.2.193", Null)]
#[case("vkCreateInstance", "spec=1.2.192", Either)]
#[case("vkCmdDraw", "api=none", Pointer)]
#[case("vkCmdDraw", "api=0.0", Pointer)]
#[case("vkTrimCommandPool", "", Either)]
#[case("vkTrimCommandPool", "api=1.1.77", Pointer)]
#[case("vkEnumeratePhysicalDeviceGroups", "api=1.1 device=1.0", Pointer)]
#[case("vkGetPhysicalDeviceFeatures2", "api=1.1 device=1.0", Either)]
#[case("vkMapMemory2", "api=1.4", Either)]
#[case::the_best_device_counts("vkMapMemory2", "api=1.4 other=KHR_swapchain", Pointer)]
#[case("vkCmdDrawIndirectCount", "api=1.2", Either)]
#[case("vkCmdDrawIndirectCount", "api=1.2 drawIndirectCount", Pointer)]
#[case("vkDestroySurfaceKHR", "", Null)]
#[case("vkDestroySurfaceKHR", "+KHR_surface", Pointer)]
#[case("vkGetPhysicalDeviceSurfaceFormats2KHR", "+KHR_surface", Null)]
#[case::promotion_provides_no_alias("vkGetPhysicalDeviceFeatures2KHR", "api=1.3", Null)]
#[case("vkTrimCommandPoolKHR", "api=1.3", Null)]
#[case::available_is_enough("vkTrimCommandPoolKHR", "has=KHR_maintenance1", Pointer)]
#[case::on_any_device("vkTrimCommandPoolKHR", "other=KHR_maintenance1", Pointer)]
#[case::not_of_an_untested_one("vkTrimCommandPoolKHR", "other=KHR_maintenance1 only=0", Either)]
#[case("vkTrimCommandPoolKHR", "other=KHR_maintenance1 only=1", Pointer)]
#[case("vkMapMemory2", "api=1.4 other=KHR_swapchain only=0", Either)]
#[case::needs_a_surface("vkCreateSwapchainKHR", "has=KHR_swapchain", Either)]
#[case("vkCreateSwapchainKHR", "has=KHR_swapchain +KHR_surface", Pointer)]
#[case("vkAcquireNextImage2KHR", "has=KHR_swapchain +KHR_surface", Either)]
#[case(
    "vkAcquireNextImage2KHR",
    "has=KHR_swapchain +KHR_surface api=1.1",
    Pointer
)]
#[case::vulkan_sc("vkGetFaultData", "api=1.3", Null)]
#[case::disabled("vkAcquireImageANDROID", "", Null)]
#[case::disabled_but_advertised("vkAcquireImageANDROID", "has=ANDROID_native_buffer", Either)]
#[case("vkCmdDrawKHR", "", Null)]
#[case::a_newer_stack_may_know_it("vkCmdDrawKHR", "loader=1.4.400", Either)]
#[case("vkcmddraw", "loader=1.4.400", Null)]
fn with_an_instance(#[case] name: &str, #[case] changes: &str, #[case] expect: Expect) {
    assert_eq!(rule(Instance, name, changes).expect(), expect);
}

#[rstest]
#[case("vkCmdDraw", "", "requested_core_version", Pointer)]
#[case("vkGetDeviceProcAddr", "", "requested_core_version", Pointer)]
#[case("vkCreateInstance", "", "not_device_level", Null)]
#[case("vkGetInstanceProcAddr", "", "not_device_level", Null)]
#[case(
    "vkGetPhysicalDeviceToolPropertiesEXT",
    "+EXT_tooling_info",
    "not_device_level",
    Null
)]
#[case("vkCmdBeginRendering", "api=1.3", "requested_core_version", Pointer)]
#[case("vkCmdBeginRendering", "api=1.2", "core_above_requested", Either)]
#[case(
    "vkCmdBeginRendering",
    "api=1.2 +KHR_maintenance5",
    "core_above_requested",
    Either
)]
#[case(
    "vkCmdBeginRendering",
    "api=1.2 +KHR_maintenance5 maintenance5",
    "maintenance5",
    Null
)]
#[case(
    "vkCmdBeginRendering",
    "api=1.3 +KHR_maintenance5 maintenance5",
    "requested_core_version",
    Pointer
)]
#[case(
    "vkCmdBeginRendering",
    "api=1.2 device=1.2 +KHR_dynamic_rendering",
    "core_above_both",
    Null
)]
#[case("vkMapMemory2", "api=1.4", "core_above_device", Either)]
#[case("vkCopyImageToImage", "api=1.4 device=1.4", "optional_core", Either)]
#[case(
    "vkCmdBeginRenderingKHR",
    "api=1.3 has=KHR_dynamic_rendering",
    "extension_not_enabled",
    Null
)]
#[case(
    "vkCmdBeginRenderingKHR",
    "api=1.3 +KHR_dynamic_rendering",
    "enabled_extension",
    Pointer
)]
#[case(
    "vkCmdSetCullModeEXT",
    "+EXT_shader_object",
    "enabled_extension",
    Pointer
)]
#[case(
    "vkCmdBeginDebugUtilsLabelEXT",
    "+EXT_debug_utils",
    "enabled_extension",
    Pointer
)]
#[case(
    "vkCmdBeginDebugUtilsLabelEXT",
    "spec=1.2.134",
    "extension_not_enabled",
    Null
)]
#[case(
    "vkCmdBeginDebugUtilsLabelEXT",
    "+EXT_debug_utils spec=1.2.133",
    "instance_extension_before_1_2_134",
    Either
)]
#[case("vkAcquireNextImage2KHR", "+KHR_swapchain", "depends_unmet", Null)]
#[case(
    "vkAcquireNextImage2KHR",
    "+KHR_swapchain api=1.1",
    "enabled_extension",
    Pointer
)]
#[case(
    "vkAcquireNextImage2KHR",
    "+KHR_swapchain api=1.1 device=1.0",
    "depends_unmet",
    Null
)]
#[case(
    "vkCmdPushDescriptorSet2KHR",
    "+KHR_maintenance6 api=1.4 device=1.4",
    "enabled_extension_in_doubt",
    Either
)]
#[case(
    "vkCmdSetDiscardRectangleModeEXT",
    "+EXT_discard_rectangles@1",
    "enabled_extension_in_doubt",
    Either
)]
#[case(
    "vkCmdSetDiscardRectangleModeEXT",
    "+EXT_discard_rectangles@2",
    "enabled_extension",
    Pointer
)]
#[case(
    "vkCmdDispatchGraphAMDX",
    "+AMDX_shader_enqueue@1",
    "enabled_extension_in_doubt",
    Either
)]
#[case(
    "vkCmdDispatchGraphAMDX",
    "+AMDX_shader_enqueue@2",
    "enabled_extension",
    Pointer
)]
#[case("vkGetFaultData", "", "not_vulkan", Null)]
#[case("vkCmdDraw ", "", "not_a_command", Null)]
fn with_a_device(
    #[case] name: &str,
    #[case] changes: &str,
    #[case] rule_name: &str,
    #[case] expect: Expect,
) {
    let rule = rule(Device, name, changes);
    assert_eq!((rule.name(), rule.expect()), (rule_name, expect));
}

#[rstest]
#[case(NullInstance, "vkCreateInstance", Pointer)]
#[case(NullInstance, "vkEnumerateInstanceLayerProperties", Either)]
#[case(NullInstance, "vkCmdDraw", Either)]
#[case(Instance, "vkCreateInstance", Either)]
#[case(Instance, "vkGetPhysicalDeviceFeatures", Pointer)]
#[case(Instance, "vkGetDeviceProcAddr", Pointer)]
#[case(Instance, "vkCmdDraw", Either)]
#[case(Instance, "vkDestroySurfaceKHR", Either)]
#[case(Instance, "vkGetPhysicalDeviceSurfaceSupportKHR", Pointer)]
#[case(Device, "vkCmdDraw", Pointer)]
#[case(Device, "vkCreateDevice", Null)]
fn a_bare_driver_owes_what_the_interface_asks(
    #[case] query: Query,
    #[case] name: &str,
    #[case] expect: Expect,
) {
    assert_eq!(rule(query, name, "direct +KHR_surface").expect(), expect);
}

#[test]
fn only_what_is_disputed_or_merely_advised_is_a_warning() {
    let warnings = Rule::ALL
        .iter()
        .filter(|rule| rule.severity() == Severity::Warning);
    assert_eq!(
        Vec::from_iter(warnings.map(|rule| rule.name())),
        [
            "depends_unmet",
            "call_failed",
            "argument_copied",
            "loaders_surface",
            "driver_without_physical_look_up",
            "layer_device_chain",
            "layer_binds_to_loader",
            "layer_physical_look_up",
            "layer_asks_without_instance",
            "layer_keeps_creation",
            "layer_bypasses_link",
            "layer_beside_copy"
        ]
    );
}

#[rstest]
#[case("vkQueueSubmit2", true)]
#[case("vkQueueSubmit", true)]
#[case("vkCmdSetLineStippleKHR", true)]
#[case("vkCmdBeginRenderingEXT", false)]
#[case("vkCmdDra", false)]
fn a_near_miss_is_never_a_real_command(#[case] name: &str, #[case] is_command: bool) {
    let names = Names::new(Registry::builtin());
    let kinds: Vec<_> = names
        .all()
        .iter()
        .filter(|n| n.text == name)
        .map(|n| matches!(n.kind, NameKind::Command(_)))
        .collect();
    assert_eq!(kinds, [is_command]);
}

/// Each case is a command, what is enabled, and the last header on the old side of the change.
#[rstest]
#[case::the_other_extension_always_owed_it(
    "vkCmdPushDescriptorSetWithTemplateKHR",
    "+KHR_push_descriptor +KHR_descriptor_update_template",
    139,
    Pointer,
    Pointer
)]
#[case(
    "vkCmdPushDescriptorSetWithTemplate2KHR",
    "+KHR_maintenance6 +KHR_push_descriptor",
    274,
    Either,
    Pointer
)]
#[case("vkCmdSetDepthClampRangeEXT", "+EXT_shader_object", 295, Null, Null)]
#[case(
    "vkCmdSetDepthClampRangeEXT",
    "+EXT_shader_object +EXT_depth_clamp_control",
    295,
    Pointer,
    Pointer
)]
#[case(
    "vkCmdWriteBufferMarker2AMD",
    "api=1.3 +AMD_buffer_marker",
    298,
    Either,
    Pointer
)]
#[case(
    "vkCmdWriteBufferMarker2AMD",
    "+AMD_buffer_marker +KHR_synchronization2",
    298,
    Pointer,
    Pointer
)]
#[case("vkCmdWriteBufferMarker2AMD", "+AMD_buffer_marker", 298, Null, Null)]
#[case(
    "vkGetQueueCheckpointData2NV",
    "api=1.3 +NV_device_diagnostic_checkpoints",
    298,
    Either,
    Pointer
)]
#[case(
    "vkCmdDrawMeshTasksIndirectCountEXT",
    "+EXT_mesh_shader",
    303,
    Either,
    Null
)]
#[case(
    "vkCmdDrawMeshTasksIndirectCountNV",
    "+NV_mesh_shader",
    303,
    Either,
    Null
)]
#[case(
    "vkCmdDrawMeshTasksIndirectCountEXT",
    "+EXT_mesh_shader +AMD_draw_indirect_count",
    326,
    Either,
    Pointer
)]
#[case(
    "vkCmdDrawMeshTasksIndirectCountNV",
    "+NV_mesh_shader +AMD_draw_indirect_count",
    326,
    Either,
    Pointer
)]
#[case(
    "vkCmdSetLineStippleEnableEXT",
    "+EXT_shader_object +KHR_line_rasterization",
    352,
    Either,
    Pointer
)]
#[case(
    "vkCmdSetLineRasterizationModeEXT",
    "+EXT_extended_dynamic_state3 +KHR_line_rasterization",
    352,
    Either,
    Pointer
)]
#[case(
    "vkCmdSetViewportSwizzleNV",
    "+EXT_extended_dynamic_state3",
    259,
    Either,
    Null
)]
#[case("vkCmdSetViewportSwizzleNV", "+EXT_shader_object", 259, Either, Null)]
#[case(
    "vkCmdSetDepthClipEnableEXT",
    "+EXT_extended_dynamic_state3",
    275,
    Either,
    Null
)]
#[case("vkCmdSetDepthClipEnableEXT", "+EXT_shader_object", 275, Either, Null)]
fn a_device_is_judged_by_the_registry_of_its_header(
    #[case] name: &str,
    #[case] changes: &str,
    #[case] header: u32,
    #[case] before: Expect,
    #[case] after: Expect,
) {
    let at = |header| rule(Device, name, &format!("{changes} device=1.3.{header}")).expect();
    assert_eq!((at(header), at(header + 1)), (before, after));
}

#[rstest]
#[case("vkGetImageViewAddressNVX", "NVX_image_view_handle", 2)]
#[case("vkGetImageViewHandle64NVX", "NVX_image_view_handle", 3)]
#[case("vkGetDeviceCombinedImageSamplerIndexNVX", "NVX_image_view_handle", 4)]
#[case(
    "vkGetDeviceSubpassShadingMaxWorkgroupSizeHUAWEI",
    "HUAWEI_subpass_shading",
    2
)]
#[case("vkCmdSetDiscardRectangleEnableEXT", "EXT_discard_rectangles", 2)]
#[case("vkCmdSetExclusiveScissorEnableNV", "NV_scissor_exclusive", 2)]
#[case("vkGetEncodedVideoSessionParametersKHR", "KHR_video_encode_queue", 9)]
#[case(
    "vkCmdUpdatePipelineIndirectBufferNV",
    "NV_device_generated_commands_compute",
    2
)]
#[case("vkCmdSetDispatchParametersARM", "ARM_scheduling_controls", 2)]
#[case("vkLatencySleepLegacyNV", "NV_low_latency", 2)]
fn a_revision_owes_its_commands_whatever_the_header(
    #[case] name: &str,
    #[case] extension: &str,
    #[case] revision: u32,
    #[values(0, 366)] header: u32,
) {
    let at = |revision| {
        rule(
            Device,
            name,
            &format!("+{extension}@{revision} device=1.3.{header}"),
        )
        .expect()
    };
    assert_eq!((at(revision - 1), at(revision)), (Either, Pointer));
}

#[rstest]
#[case::no_patch_is_the_oldest(Device, "device=1.3", Either)]
#[case::an_instance_too(Instance, "device=1.3.242", Either)]
#[case(Instance, "device=1.3.299", Pointer)]
#[case::an_old_layer_supplies_it(Device, "device=1.3.299 layer=AMD_buffer_marker@242", Either)]
#[case::a_new_layer_supplies_it(Device, "device=1.3.242 layer=AMD_buffer_marker@299", Pointer)]
fn the_day_is_that_of_whoever_answers(
    #[case] query: Query,
    #[case] changes: &str,
    #[case] expect: Expect,
) {
    let changes = format!("api=1.3 +AMD_buffer_marker {changes}");
    assert_eq!(
        rule(query, "vkCmdWriteBufferMarker2AMD", &changes).expect(),
        expect
    );
}

#[rstest]
#[case(Device, "vkCmdPushDescriptorSetKHR", "KHR_push_descriptor")]
#[case(Instance, "vkDestroySurfaceKHR", "KHR_surface")]
fn what_a_layer_enables_for_itself_may_resolve(
    #[case] query: Query,
    #[case] name: &str,
    #[case] extension: &str,
) {
    let with = |enabled| {
        rule(
            query,
            name,
            &format!("has=KHR_push_descriptor by_layer={enabled}"),
        )
        .expect()
    };
    assert_eq!([with(extension), with("KHR_swapchain")], [Either, Null]);
}
