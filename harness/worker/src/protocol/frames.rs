//! Reads the text in which a signal handler notes a thread's frames.
//!
//! A line is `@ADDRESS` for the faulting address, `=PATH` for the library of the frames that follow, or a frame's
//! offset in that file. Numbers are hexadecimal. An empty path is our own code.

use vkproc_suite::{Backtrace, Frame};

pub(super) fn parse(threads: impl Iterator<Item = String>) -> Backtrace {
    let mut backtrace = Backtrace::default();
    for text in threads {
        let (mut frames, mut library) = (Vec::<Frame>::new(), "");
        for line in text.lines() {
            if let Some(address) = line.strip_prefix('@') {
                backtrace.address = Some(format!("0x{address}"));
            } else if let Some(path) = line.strip_prefix('=') {
                let is_ours =
                    crate::text::file_name(path).starts_with(super::BUILTIN_LIBRARY_PREFIX);
                library = if is_ours { "" } else { path };
            } else if let Ok(offset) = u64::from_str_radix(line, 16)
                && !(library.is_empty()
                    && frames.last().is_some_and(|last| last.library.is_empty()))
            {
                frames.push(Frame {
                    library: crate::text::printable(library),
                    offset: if library.is_empty() { 0 } else { offset },
                    ..Frame::default()
                });
            }
        }
        // What lies beyond the outermost frame of the stack is our call, or the start of the thread.
        frames.truncate(
            frames
                .iter()
                .rposition(Frame::is_of_stack)
                .map_or(0, |last| last + 1),
        );
        backtrace
            .threads
            .extend((!frames.is_empty() && !backtrace.threads.contains(&frames)).then_some(frames));
    }
    backtrace
}

#[test]
fn only_the_frames_up_to_our_call_are_kept() {
    let of_crash = "@8\n=/lib/libc.so.6\n10\n=/layer.so\n2a\n=\n1\n2\n=/loader.so\n30\n=\n5\n=/lib/libc.so.6\n7\n";
    let backtrace = parse([of_crash.into(), "=/lib/libc.so.6\n7\n".into()].into_iter());
    assert_eq!(backtrace.address.as_deref(), Some("0x8"));
    let [frames] = &backtrace.threads[..] else {
        panic!("{backtrace:?}")
    };
    assert_eq!(
        Vec::from_iter(frames.iter().map(Frame::to_string)),
        [
            "libc.so.6+0x10",
            "layer.so+0x2a",
            "(vkproc)",
            "loader.so+0x30"
        ]
    );
}
