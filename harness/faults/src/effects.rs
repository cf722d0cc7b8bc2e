//! What a struck look-up returns.

use crate::plant::{Death, Effect, PLANT};
use ash::vk;
use std::{mem::transmute, time::Duration};

pub(crate) type Function = unsafe extern "system" fn();

static DATA: [u8; 64] = [0; 64];

/// `real` is what the stack answered.
pub(crate) fn apply(effect: Effect, real: vk::PFN_vkVoidFunction) -> vk::PFN_vkVoidFunction {
    let instead = |address: *const ()| real.map(|_| erase(address));
    match effect {
        Effect::Leak => real.or(Some(erase(do_nothing as _))),
        Effect::Hide => None,
        Effect::NotCode => instead(DATA.as_ptr().cast()),
        Effect::DoNothing => instead(do_nothing as _),
        Effect::WrongCount => instead(wrong_count as _),
        Effect::WrongQueue => instead(wrong_queue as _),
        Effect::DieInCall(_) => instead(die_in_call as _),
        Effect::DieInLookUp(death) => die(death),
        Effect::Chatter => {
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

unsafe extern "system" fn wrong_count(_: vk::PhysicalDevice, count: *mut u32) {
    unsafe { *count = 77 };
}

unsafe extern "system" fn wrong_queue(_: vk::Device, _: u32, _: u32, queue: *mut usize) {
    unsafe { *queue = DATA.as_ptr() as usize };
}

extern "system" fn die_in_call() {
    if let Some(Effect::DieInCall(death)) = PLANT.effect {
        die(death)
    }
}

fn die(death: Death) -> ! {
    eprintln!("last words of the stand-in <b>*/");
    match death {
        Death::Crash => unsafe { std::ptr::dangling_mut::<u64>().write_volatile(1) },
        Death::Exit => std::process::exit(0),
        Death::Hang => std::thread::sleep(Duration::from_secs(600)),
        Death::Abort => {}
    }
    std::process::abort()
}
