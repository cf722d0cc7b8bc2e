//! Function pointers, and calls through them by a signature of the registry.

use ash::vk;
use vkproc_registry::Scalar::{self, *};
use vkproc_registry::{Signature, Types};

pub(super) type Function = unsafe extern "system" fn();

/// # Safety
/// `F` must be the function's real type.
pub(super) unsafe fn cast<F: Copy>(function: Function) -> F {
    const { assert!(size_of::<F>() == size_of::<Function>()) };
    // SAFETY: the sizes are equal, and the caller vouches for the type.
    unsafe { std::mem::transmute_copy(&function) }
}

/// One of our functions, in the form in which a look-up returns it.
pub(super) fn erased(address: *const ()) -> vk::PFN_vkVoidFunction {
    // SAFETY: any address is a valid optional function pointer, and calling it is unsafe.
    unsafe { std::mem::transmute::<*const (), vk::PFN_vkVoidFunction>(address) }
}

/// A scalar, which travels as 64 bits until the call.
pub(super) trait Passed {
    fn narrow(bits: u64) -> Self;
    fn widen(self) -> u64;
}

macro_rules! passed {
    ($($kind:ty: $narrow:expr, $widen:expr;)*) => {
        $(impl Passed for $kind {
            fn narrow(bits: u64) -> Self { $narrow(bits) }
            fn widen(self) -> u64 { $widen(self) }
        })*
    };
}

passed! {
    u32: |bits| bits as u32, u64::from;
    u64: |bits| bits, |value| value;
    usize: |bits| bits as usize, |value| value as u64;
    f32: |bits| f32::from_bits(bits as u32), |value: f32| value.to_bits().into();
}

/// Calls the function. `None` if a parameter is of a type that only a platform's header defines.
///
/// # Safety
/// The signature must be the function's, and the arguments valid for it.
pub(super) unsafe fn invoke(
    function: Function,
    signature: &Signature,
    arguments: &[u64],
) -> Option<u64> {
    let (returns, parameters) = Types::builtin().passing(signature)?;
    let parameters: &[Scalar] = &parameters;
    // SAFETY: each arm casts to the type that it matched, and the caller vouches for the rest.
    Some(unsafe { include!(concat!(env!("OUT_DIR"), "/calls.rs")) })
}
