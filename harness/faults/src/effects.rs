//! What a look-up returns for a name that has a planted fault.

use crate::plant::{Death, Effect, PLANT};
use crate::state::{self, Function, REAL};
use ash::vk;
use std::{mem::transmute, time::Duration};

const STRUCK: &str = "the struck command";
const LOADER_MAGIC: usize = 0x01CD_C0DE;
pub(crate) static LOOK_UP_MUTEX: std::sync::Mutex<()> = std::sync::Mutex::new(());
static DATA: [u8; 64] = [0; 64];

/// Applies the planted effect to `real`, which is the stack's true answer.
pub(crate) fn apply(effect: Effect, real: vk::PFN_vkVoidFunction) -> vk::PFN_vkVoidFunction {
    let instead = |address: *const ()| real.map(|_| erase(address));
    match effect {
        Effect::Leak => real.or(Some(erase(do_nothing as _))),
        Effect::Hide => None,
        Effect::NotCode => instead(DATA.as_ptr().cast()),
        Effect::DoNothing => instead(do_nothing as _),
        Effect::Returns(_) => instead(returns as _),
        Effect::WrongCount => instead(wrong_count as _),
        Effect::WrongQueue => instead(wrong_queue as _),
        Effect::DieInCall(_) => instead(die_in_call as _),
        Effect::LeadsToOther => real,
        Effect::SkipsArray(_)
        | Effect::OverrunsArray(_)
        | Effect::CannotName(_)
        | Effect::NeedsItsThread
        | Effect::NeedsMagic
        | Effect::LeavesUnprepared(_) => {
            REAL.lock().unwrap().insert(STRUCK.into(), real?);
            instead(meddle as _)
        }
        Effect::LosesInteger(_)
        | Effect::LosesFloat(_)
        | Effect::CopiesStructure(_)
        | Effect::LosesResult => {
            REAL.lock().unwrap().insert(STRUCK.into(), real?);
            instead(lose as _)
        }
        Effect::Throws => real.map(|_| {
            let library = Box::leak(Box::new(
                unsafe { libloading::Library::new("libstdc++.so.6") }.unwrap(),
            ));
            *unsafe { library.get("_ZSt17__throw_bad_allocv") }.unwrap()
        }),
        Effect::KeepsMutex => {
            std::mem::forget(LOOK_UP_MUTEX.lock());
            real
        }
        Effect::DieInLookUp(death) => die(death),
        Effect::Chatter => {
            let _ = std::io::stdin().read_line(&mut String::new());
            println!("{{\"Unable\": \"chatter\"}}");
            real
        }
    }
}

pub(crate) fn erase(address: *const ()) -> Function {
    unsafe { transmute::<*const (), Function>(address) }
}

extern "system" fn do_nothing() -> vk::Result {
    vk::Result::SUCCESS
}

extern "system" fn returns() -> i32 {
    println!("the stand-in's words on its result");
    match PLANT.effect {
        Some(Effect::Returns(result)) => result,
        _ => 0,
    }
}

unsafe extern "system" fn wrong_count(_: vk::PhysicalDevice, count: *mut u32) {
    unsafe { *count = 0 };
}

unsafe extern "system" fn wrong_queue(_: vk::Device, _: u32, _: u32, queue: *mut usize) {
    unsafe { *queue = DATA.as_ptr() as usize };
}

/// Takes the place of any command with up to eight arguments. It works where the caller removes the arguments from the
/// stack.
unsafe extern "system" fn meddle(
    a: usize,
    b: usize,
    c: usize,
    d: usize,
    e: usize,
    f: usize,
    g: usize,
    h: usize,
) -> vk::Result {
    type Any = unsafe extern "system" fn(
        usize,
        usize,
        usize,
        usize,
        usize,
        usize,
        usize,
        usize,
    ) -> vk::Result;
    let call = |[a, b, c, d, e, f, g, h]: [usize; 8]| unsafe {
        state::real::<Any>(STRUCK)(a, b, c, d, e, f, g, h)
    };
    let arguments = [a, b, c, d, e, f, g, h];
    match PLANT.effect {
        Some(Effect::SkipsArray(count)) if arguments[count + 1] != 0 => return vk::Result::SUCCESS,
        Some(Effect::OverrunsArray(count)) => {
            let mut for_count = arguments;
            for_count[count + 1] = 0;
            let _ = call(for_count);
        }
        Some(Effect::CannotName(kind))
            if unsafe {
                (*(b as *const vk::DebugUtilsObjectNameInfoEXT))
                    .object_type
                    .as_raw()
            } == kind =>
        {
            die(Death::Crash)
        }
        Some(Effect::NeedsMagic) if unsafe { *(a as *const usize) } != LOADER_MAGIC => {
            die(Death::Crash)
        }
        Some(Effect::NeedsItsThread) if !state::has_thread_created_a_device() => die(Death::Crash),
        _ => {}
    }
    let result = call(arguments);
    if let Some(Effect::LeavesUnprepared(output)) = PLANT.effect {
        unsafe { *(arguments[output] as *mut &usize) = &LOADER_MAGIC };
    }
    result
}

/// What a command of any signature has on the stack.
#[repr(C)]
struct OnStack([usize; 12]);

#[rustfmt::skip]
type AnyCommand = unsafe extern "system" fn(usize, usize, usize, usize, usize, usize, f64, f64, f64, OnStack) -> usize;

/// Calls the command and loses an argument or the result. No command has more than three floats among its parameters.
#[rustfmt::skip]
unsafe extern "system" fn lose(a: usize, b: usize, c: usize, d: usize, e: usize, f: usize, x: f64, y: f64, z: f64, mut rest: OnStack) -> usize {
    let (mut integers, mut floats) = ([a, b, c, d, e, f], [x, y, z]);
    let copy: [u64; 4];
    match PLANT.effect {
        Some(Effect::CopiesStructure(index)) => {
            copy = unsafe { *(integers[index] as *const _) };
            integers[index] = copy.as_ptr() as usize;
        }
        Some(Effect::LosesInteger(index @ 6..)) => rest.0[index - 6] = 0,
        Some(Effect::LosesInteger(index)) => integers[index] = 0,
        Some(Effect::LosesFloat(index)) => floats[index] = 0.0,
        _ => {}
    }
    let ([a, b, c, d, e, f], [x, y, z]) = (integers, floats);
    let result = unsafe { state::real::<AnyCommand>(STRUCK)(a, b, c, d, e, f, x, y, z, rest) };
    if matches!(PLANT.effect, Some(Effect::LosesResult)) { 0 } else { result }
}

extern "system" fn die_in_call() {
    if let Some(Effect::DieInCall(death)) = PLANT.effect {
        die(death)
    }
}

/// Forks a child that crashes, as a driver does when it probes for a CPU instruction.
pub(crate) fn fork_a_child_that_dies() {
    #[cfg(unix)]
    unsafe {
        unsafe extern "C" {
            fn fork() -> i32;
            fn waitpid(child: i32, status: *mut i32, options: i32) -> i32;
        }
        match fork() {
            0 => std::ptr::dangling_mut::<u64>().write_volatile(1),
            child => _ = waitpid(child, std::ptr::null_mut(), 0),
        }
    }
    std::thread::sleep(Duration::from_millis(2500));
}

pub(crate) fn die(death: Death) -> ! {
    eprintln!("last words of the stand-in <b>*/");
    match death {
        Death::Crash => unsafe { std::ptr::dangling_mut::<u64>().write_volatile(1) },
        Death::Exit => std::process::exit(0),
        Death::Hang => std::thread::sleep(Duration::from_secs(600)),
        Death::Abort => {}
    }
    std::process::abort()
}
