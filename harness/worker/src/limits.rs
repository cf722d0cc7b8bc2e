//! Tells whether the system's limits on a process may be what made something fail.

pub const MEMORY_REMEDY: &str = "the limit on a process's memory is too low to tell a fault from a lack of memory; raise it (ulimit -v, ulimit -d)";
const PROCESS_REMEDY: &str = "the limit on processes and threads is nearly reached; raise it (ulimit -u, or the container's limit on process IDs)";
const FILE_REMEDY: &str = "the limit on open files is nearly reached; raise it (ulimit -n)";

/// The limit that is nearly reached, with the remedy.
pub fn shortage() -> Option<&'static str> {
    if is_short_of_memory() {
        return Some(MEMORY_REMEDY);
    }
    let (lacks_files, lacks_threads) = system::lacks_files_and_threads();
    lacks_files
        .then_some(FILE_REMEDY)
        .or(lacks_threads.then_some(PROCESS_REMEDY))
}

pub use system::{exit_when_out_of_memory, is_short_of_memory};

#[cfg(unix)]
mod system {
    use std::ffi::c_void;
    use std::os::fd::AsRawFd;
    use std::ptr::null_mut;

    /// The memory that a process must have to spare. It is more than a driver takes in one step, for LLVM's libraries
    /// or a device's threads.
    const SPARE_BYTES: usize = 512 << 20;
    const SPARE_FILES: usize = 16;

    fn has_memory_limit() -> bool {
        [libc::RLIMIT_AS, libc::RLIMIT_DATA]
            .into_iter()
            .any(|resource| {
                let mut limit = libc::rlimit {
                    rlim_cur: 0,
                    rlim_max: 0,
                };
                // SAFETY: it only writes the structure.
                unsafe {
                    libc::getrlimit(resource, &mut limit) == 0
                        && limit.rlim_cur != libc::RLIM_INFINITY
                }
            })
    }

    /// Whether the process is near its memory limit. It makes only system calls, so a signal handler may call it.
    pub fn is_short_of_memory() -> bool {
        let (access, kind) = (
            libc::PROT_READ | libc::PROT_WRITE,
            libc::MAP_PRIVATE | libc::MAP_ANON,
        );
        // SAFETY: the mapping is new, is never touched, and is removed at once.
        has_memory_limit()
            && unsafe {
                let room = libc::mmap(null_mut(), SPARE_BYTES, access, kind, -1, 0);
                room == libc::MAP_FAILED || libc::munmap(room, SPARE_BYTES) != 0
            }
    }

    /// Tries to open files and to start threads, since their limits come from many places. It avoids Rust's threads,
    /// which each reserve a heap.
    pub(super) fn lacks_files_and_threads() -> (bool, bool) {
        extern "C" fn wait(pipe: *mut c_void) -> *mut c_void {
            // SAFETY: the pipe stays open until this thread is joined.
            unsafe { libc::read(pipe as usize as i32, [0u8].as_mut_ptr().cast(), 1) };
            null_mut()
        }
        let Ok((reader, writer)) = std::io::pipe() else {
            return (true, false);
        };
        let lacks_files = (0..SPARE_FILES)
            .map(|_| reader.try_clone())
            .collect::<Result<Vec<_>, _>>()
            .is_err();
        // A software driver starts a few threads for each core.
        let wanted = 16
            + 4 * std::thread::available_parallelism()
                .map_or(1, usize::from)
                .min(32);
        // SAFETY: the attributes are initialised before use, and each thread is joined once.
        unsafe {
            let mut attributes = std::mem::zeroed();
            libc::pthread_attr_init(&mut attributes);
            libc::pthread_attr_setstacksize(&mut attributes, 256 << 10);
            let start = |_| {
                let mut thread = std::mem::zeroed();
                (libc::pthread_create(
                    &mut thread,
                    &attributes,
                    wait,
                    reader.as_raw_fd() as usize as _,
                ) == 0)
                    .then_some(thread)
            };
            let threads = Vec::from_iter((0..wanted).map_while(start));
            libc::pthread_attr_destroy(&mut attributes);
            drop(writer);
            threads
                .iter()
                .for_each(|&thread| _ = libc::pthread_join(thread, null_mut()));
            (lacks_files, threads.len() < wanted)
        }
    }

    /// Makes a failed allocation under a memory limit end in status 2 with the remedy. Rust would abort.
    pub fn exit_when_out_of_memory() {
        extern "C" fn on_abort(_: i32) {
            // SAFETY: both calls are allowed in a signal handler.
            unsafe {
                for text in ["error: ", super::MEMORY_REMEDY, "\n"] {
                    libc::write(libc::STDERR_FILENO, text.as_ptr().cast(), text.len());
                }
                libc::_exit(2);
            }
        }
        if has_memory_limit() {
            // SAFETY: the handler lives as long as the process.
            unsafe { libc::signal(libc::SIGABRT, on_abort as *const () as usize) };
        }
    }
}

/// Windows sets such limits only through job objects, which we do not read.
#[cfg(windows)]
mod system {
    pub fn is_short_of_memory() -> bool {
        false
    }

    pub(super) fn lacks_files_and_threads() -> (bool, bool) {
        (false, false)
    }

    pub fn exit_when_out_of_memory() {}
}
