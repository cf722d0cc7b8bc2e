//! Linux, and other systems with ELF libraries.

use std::ffi::{CStr, OsStr, OsString, c_int, c_void};
use std::ops::Range;
use std::os::unix::ffi::OsStrExt;

/// The executable memory around the address, and the path of its file or an empty one.
pub(crate) fn code_region(address: usize) -> Option<(Range<usize>, String)> {
    // Where memory protection cannot be read, every address counts as code, so that nobody is accused.
    let Ok(maps) = std::fs::read("/proc/self/maps") else {
        return Some(super::unix::presumed_code(address));
    };
    let (range, _, path) = executable_mapping(&maps, address)?;
    Some((range, String::from_utf8_lossy(path).into()))
}

/// The mapping that holds the address, with its offset in the file, and its path. It allocates nothing, so a signal handler may call it.
fn executable_mapping(maps: &[u8], address: usize) -> Option<(Range<usize>, u64, &[u8])> {
    maps.split(|&byte| byte == b'\n').find_map(|line| {
        let mut fields = line.splitn(6, |&byte| byte == b' ');
        let (start, end) = str::from_utf8(fields.next()?).ok()?.split_once('-')?;
        let range = usize::from_str_radix(start, 16).ok()?..usize::from_str_radix(end, 16).ok()?;
        (range.contains(&address) && fields.next()?.contains(&b'x')).then_some(())?;
        let offset = u64::from_str_radix(str::from_utf8(fields.next()?).ok()?, 16).ok()?;
        Some((
            range,
            offset,
            fields.nth(2).unwrap_or_default().trim_ascii_start(),
        ))
    })
}

/// The process's mappings, read with system calls alone.
pub(super) struct CrashMap(&'static [u8]);

impl CrashMap {
    pub(super) fn read() -> Self {
        const ROOM: usize = 1 << 20;
        let (access, kind) = (
            libc::PROT_READ | libc::PROT_WRITE,
            libc::MAP_PRIVATE | libc::MAP_ANONYMOUS,
        );
        // SAFETY: the mapping is new and never freed, and each read stays within it.
        unsafe {
            let room = libc::mmap(std::ptr::null_mut(), ROOM, access, kind, -1, 0);
            if room == libc::MAP_FAILED {
                return Self(&[]);
            }
            let (file, mut length) = (libc::open(c"/proc/self/maps".as_ptr(), libc::O_RDONLY), 0);
            while let more @ 1.. = libc::read(file, room.add(length), ROOM - length) {
                length += more as usize;
            }
            Self(std::slice::from_raw_parts(room.cast(), length))
        }
    }

    /// The library's path or an empty one, and the place of the address in that file.
    pub(super) fn library_at(&self, address: usize) -> (&[u8], u64) {
        executable_mapping(self.0, address).map_or((&[], 0), |(range, offset, path)| {
            (path, offset + (address - range.start) as u64)
        })
    }
}

/// Takes the context back to a call through a null or wild pointer, after which no unwinder finds the caller. Returns
/// true if it did.
///
/// # Safety
/// The context is that of a signal, and its code never goes on.
#[cfg(all(
    target_os = "linux",
    any(target_arch = "x86_64", target_arch = "aarch64")
))]
pub(super) unsafe fn leave_missing_function(context: *mut c_void, map: &CrashMap) -> bool {
    // SAFETY: the caller vouches for the context.
    let registers = unsafe { &mut (*context.cast::<libc::ucontext_t>()).uc_mcontext };
    #[cfg(target_arch = "x86_64")]
    let counter = registers.gregs[libc::REG_RIP as usize];
    #[cfg(target_arch = "aarch64")]
    let counter = registers.pc;
    if map.0.is_empty() || executable_mapping(map.0, counter as usize).is_some() {
        return false;
    }
    #[cfg(target_arch = "x86_64")]
    {
        let top = registers.gregs[libc::REG_RSP as usize];
        // SAFETY: the call has just pushed its return address there.
        registers.gregs[libc::REG_RIP as usize] =
            unsafe { (top as *const i64).read_unaligned() }.wrapping_sub(1);
        registers.gregs[libc::REG_RSP as usize] = top.wrapping_add(8);
    }
    #[cfg(target_arch = "aarch64")]
    {
        registers.pc = registers.regs[30].wrapping_sub(4);
    }
    true
}

#[cfg(not(all(
    target_os = "linux",
    any(target_arch = "x86_64", target_arch = "aarch64")
)))]
pub(super) unsafe fn leave_missing_function(_: *mut c_void, _: &CrashMap) -> bool {
    false
}

/// Turns core dumps off, even where the limit on core files could not be set.
pub(super) fn forbid_core_dump() {
    // SAFETY: it only clears a flag of this process.
    #[cfg(any(target_os = "linux", target_os = "android"))]
    unsafe {
        libc::prctl(libc::PR_SET_DUMPABLE, 0)
    };
}

/// The libraries of the process, in the order of loading.
pub(crate) fn loaded_modules() -> Vec<OsString> {
    unsafe extern "C" fn add(info: *mut libc::dl_phdr_info, _: usize, paths: *mut c_void) -> c_int {
        // SAFETY: the C library passes a valid entry, and `paths` is the vector below.
        unsafe {
            let name = (*info).dlpi_name;
            if !name.is_null() && *name != 0 {
                (*paths.cast::<Vec<OsString>>())
                    .push(OsStr::from_bytes(CStr::from_ptr(name).to_bytes()).into());
            }
        }
        0
    }
    let mut paths = Vec::<OsString>::new();
    // SAFETY: the vector outlives the call.
    unsafe { libc::dl_iterate_phdr(Some(add), (&raw mut paths).cast()) };
    paths
}
