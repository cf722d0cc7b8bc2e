//! Makes the allocator overwrite freed memory, so that a use after free goes wrong every time.

/// The variables for glibc and for macOS. Other allocators ignore them.
const POISONING: [(&str, &str); 2] = [("MALLOC_PERTURB_", "165"), ("MallocScribble", "1")];
/// The setting that turns glibc's thread cache off, whose blocks are not overwritten. It makes a driver much slower.
const WITHOUT_THREAD_CACHE: (&str, &str) = ("GLIBC_TUNABLES", "glibc.malloc.tcache_count=0");

/// The variables for a stack on which a component is asked by itself.
pub(crate) fn variables(stack: &vkproc_suite::TrialStack) -> Vec<(&'static str, &'static str)> {
    let has_layer = stack
        .suspects()
        .layers
        .is_some_and(|choice| !choice.on.is_empty());
    POISONING
        .into_iter()
        .chain(has_layer.then_some(WITHOUT_THREAD_CACHE))
        .collect()
}
