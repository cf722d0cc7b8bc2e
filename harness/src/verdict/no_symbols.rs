//! Outside Linux, a frame keeps its library and offset.

use vkproc_suite::Frame;

#[derive(Default)]
pub(super) struct Symbols {}

impl Symbols {
    pub(super) fn resolved(&mut self, frame: &Frame) -> Vec<Frame> {
        vec![frame.clone()]
    }
}
