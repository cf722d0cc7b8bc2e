//! A loader keeps its dispatch table in the first word of a driver's device, queue and command buffer.
//! With no loader, a worker writes that word, so that a driver which still needs it fails there too.

use vkproc_suite::ICD_LOADER_MAGIC;

const NO_TABLE: usize = 0x0bad_7ab0;

/// Overwrites the first word of an object that begins with the magic, and returns what the word held.
///
/// # Safety
/// The handle is a dispatchable one that a bare driver made, and is alive.
pub(super) unsafe fn overwrite(handle: u64) -> u32 {
    let first = handle as usize as *mut usize;
    // SAFETY: a dispatchable handle points to at least a word, and one that holds the magic is the loader's to write.
    unsafe {
        let word = *first as u32;
        if word == ICD_LOADER_MAGIC {
            *first = NO_TABLE;
        }
        word
    }
}
