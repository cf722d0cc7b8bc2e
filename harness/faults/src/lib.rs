//! Forwards to a real stack and plants one fault. `PLANTED` holds the fault as JSON (see `Plant`),
//! and `PLANTED_BEHIND` the path of the real library. With `_LOADER`, `_LAYER` or `_DRIVER` behind its name,
//! either is for that stand-in alone.

mod creation;
mod effects;
mod intercept;
mod lies;
mod plant;
mod recycling;
mod state;

pub use intercept::{
    NEXT_DEVICE, NEXT_INSTANCE, get_device_proc_addr, get_instance_proc_addr,
    get_physical_device_proc_addr,
};
pub use plant::{Flaw, ROLE, flaw};
pub use state::in_global_scope;

use std::ffi::CStr;
use std::sync::LazyLock;

/// A function of the real library.
///
/// # Safety
/// `F` must be its type.
pub unsafe fn behind<F: Copy>(name: &CStr) -> F {
    static LIBRARY: LazyLock<libloading::Library> = LazyLock::new(|| {
        let path =
            plant::variable("PLANTED_BEHIND").expect("PLANTED_BEHIND names the real library");
        unsafe { libloading::Library::new(path) }.expect("the real library loads")
    });
    *unsafe { LIBRARY.get(name.to_bytes_with_nul()) }.expect("the real library has the function")
}
