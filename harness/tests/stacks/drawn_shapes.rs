//! Draws the description of a legal device from a seed.

use fastrand::Rng;
use serde_json::{Value, json};
use std::collections::{BTreeMap, BTreeSet};
use vkproc_registry::{ExtensionKind, Registry, Term, Types, Version};

/// Beside most of Vulkan 1.0's, these may be off whatever the version and the extensions. A name stands for all that start so.
const OPTIONAL: &str = "extendedDynamicState3 extendedDynamicState2LogicOp extendedDynamicState2PatchControlPoints nullDescriptor \
    rayTracingPipelineTraceRaysIndirect2 protectedMemory taskShader geometryStreams multiviewGeometryShader";
/// These of Vulkan 1.0's are required, from some version on or by an extension.
const REQUIRED: &str = "robustBufferAccess fullDrawIndexUint32 imageCubeArray independentBlend sampleRateShading drawIndirectFirstInstance \
    depthClamp depthBiasClamp samplerAnisotropy fragmentStoresAndAtomics largePoints textureCompressionETC2 shader";
/// A device with graphics has a family that computes too. Each may be listed in any order.
const FAMILIES: [&[u32]; 12] = [
    &[0x400, 0x7],
    &[0x407, 0x104, 0x8],
    &[0x4, 0x404, 0x100, 0x40],
    &[0x4],
    &[0x20],
    &[0x2],
    &[0x6, 0x4],
    &[0x3],
    &[0x7, 0x4],
    &[0x1, 0x3],
    &[0x7, 0x6, 0x24],
    &[0x24, 0x44],
];
/// A type comes before those that have more flags.
const MEMORY_TYPES: [&[u32]; 5] = [
    &[0x7],
    &[0x1, 0x6],
    &[0x0, 0x1, 0x6, 0xe],
    &[0x1, 0x11, 0xa, 0x7],
    &[0x6, 0x1, 0xf],
];
const SPARSE: u32 = 0x8;

pub(crate) fn shape(seed: u64) -> Value {
    let random = &mut Rng::with_seed(seed);
    let version = Version::new(1, random.u32(0..=4), 0);
    let mut features = features(random);
    let mut queues = FAMILIES[random.usize(..FAMILIES.len())].to_vec();
    random.shuffle(&mut queues);
    let mut memory_types = MEMORY_TYPES[random.usize(..MEMORY_TYPES.len())].to_vec();
    match features.contains("sparseBinding") {
        true => queues[0] |= SPARSE,
        false => features.retain(|name| !name.starts_with("sparse")),
    }
    if features.contains("protectedMemory") && version >= Version::V1_1 {
        queues[0] |= 0x10;
        memory_types.push(0x21);
    }
    let has_timestamps = random.bool() || version >= Version::new(1, 4, 0);
    json!({
        "version": version, "features": features, "queues": queues, "memory_types": memory_types,
        "device_extensions": extensions(random, version), "only_required_formats": random.bool(), "varies": random.bool(),
        "limits": { "timestampValidBits": if has_timestamps { 64 } else { 0 }, "alignment": 1 << random.u32(4..17) },
    })
}

/// The same device in a world that changes: its work is late, and some results come by chance.
pub(crate) fn with_time_and_chance(seed: u64, results: &[i32]) -> Value {
    let (mut shape, mut random) = (shape(seed), Rng::with_seed(!seed));
    shape["work_milliseconds"] = random.u64(1..4).into();
    shape["one_in"] = random.u64(2..40).into();
    shape["chance_results"] = json!(random.choose_multiple(results, results.len().div_ceil(2)));
    shape
}

fn features(random: &mut Rng) -> BTreeSet<&'static str> {
    let is_among =
        |list: &str, name: &str| list.split_whitespace().any(|start| name.starts_with(start));
    let structures = Types::builtin()
        .types
        .values()
        .filter(|of| of.name.starts_with("VkPhysicalDevice") && of.name.contains("Features"));
    let mut all = BTreeMap::new();
    for (structure, member) in
        structures.flat_map(|of| of.members().iter().map(move |member| (of, member)))
    {
        let name = member.name.as_str();
        let is_of_1_0 = structure.name == "VkPhysicalDeviceFeatures" && !is_among(REQUIRED, name);
        all.insert(name, is_of_1_0 || is_among(OPTIONAL, name));
    }
    all.into_iter()
        .filter(|(_, is_optional)| !is_optional || random.bool())
        .map(|(name, _)| name)
        .collect()
}

/// Most of them, less those that then lack what they depend on.
fn extensions(random: &mut Rng, version: Version) -> BTreeMap<String, u32> {
    let registry = Registry::builtin();
    let mut offered = vkproc_suite::Description::default().extensions(ExtensionKind::Device);
    offered.retain(|_, _| random.u8(..8) > 0);
    loop {
        let mut holds = |term: &Term| match term {
            Term::Version(needed) => *needed <= version,
            Term::Extension(name) => {
                offered.contains_key(name)
                    || registry
                        .extension(name)
                        .is_some_and(|extension| extension.kind == ExtensionKind::Instance)
            }
            Term::Feature(_) => true,
        };
        let lacks = |name: &&String| {
            registry
                .extension(name)
                .and_then(|extension| extension.depends.as_ref())
                .is_some_and(|depends| !depends.is_met(&mut holds))
        };
        match offered.keys().find(lacks).cloned() {
            Some(name) => offered.remove(&name),
            None => return offered,
        };
    }
}
